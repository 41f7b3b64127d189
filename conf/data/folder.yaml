# @package _global_
defaults: [/common/data, _self_]

data:
  _target_: ecgnet.data.Folder
  name: folder
  labels: labels.csv  # in data.root, or any path
  fs: null  # for files that do not state their rate
  leads: null  # a name or a list; null takes I, II or the first
  rename: {}  # such as {N: normal, A: af}
  split: auto  # by the table's split column, by its patients, or by record; all_test
  classes: null
  unit: record
  balanced: false
  shortest_s: null
  rr: none
  suits: {epochs: 30}

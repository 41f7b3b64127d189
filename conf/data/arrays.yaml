# @package _global_
# Chosen by ecgnet.train(data=ecgnet.from_arrays(...)).
defaults: [/common/data, _self_]

data:
  _target_: ecgnet.datasets.Arrays
  name: arrays
  digest: null  # of the arrays
  leads: null  # all in their given order; or as for data=folder
  multi_label: auto
  classes: null
  unit: record
  balanced: false
  shortest_s: null
  overlap: 0
  rr: none
  suits: {epochs: 30}

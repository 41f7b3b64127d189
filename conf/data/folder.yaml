# @package _global_
defaults: [/common/data, _self_]

data:
  _target_: ecgnet.datasets.Folder
  name: folder
  labels: labels.csv  # in data.root, or any path; without that file, the one table there, or else the folders' names
  columns:  # each a heading, or a number from 1; null goes by the headings
    record: null
    label: null  # or a list
    patient: null  # or none
    split: null  # or none
  patient_pattern: null  # a regular expression that finds the patient in a record's path, where no column does
  fs: null  # for files that do not state their rate
  leads: null  # a name, a list, all, or the standard set of 12, 6, 4, 3, 2 or 1; null takes I, II or the best
  units: null  # mV, uV or V, for files that do not state theirs
  multi_label: auto  # true: a record has any number of labels; false: exactly one
  skip_unreadable: false  # leave out the records that cannot be read, and list them
  repair: true  # derive missing limb leads from I and II, cut a calibration pulse, bridge short gaps, and count each
  rename: {}  # such as {N: normal, A: af}
  split: auto  # by the table's split column, by its patients, or by record; all_test
  classes: null
  unit: record
  balanced: false
  shortest_s: null
  overlap: 0
  rr: none
  suits: {epochs: 30}

# @package _global_
# Many recordings in one file, or in a few.
defaults: [/common/data, _self_]

data:
  _target_: ecgnet.datasets.Rows
  name: rows
  signals: null  # a file, a pattern or a list, in data.root; null finds them
  labels: null  # a table or a .npy file, or a list, where the signals' files hold none; null finds them
  variable: null  # the array or column with the signals, in a file that has several
  columns:  # each a heading, or a column's number from 1; null goes by the headings and the cells
    record: null
    label: null
    patient: null
    split: null
  fs: null  # for files that do not state their rate
  leads: null  # all in their given order; or as for data=folder
  units: null  # mV, uV or V, for files that do not state theirs
  cut_zeros: true  # zeros that fill up either end of a row are no signal
  multi_label: auto  # true: a row has any number of labels; false: exactly one
  rename: {}  # such as {'0': normal, '1': af}
  split: auto  # by a split column or the files' names, by patient, or by row; folds ignores the first two; all_test
  classes: null
  unit: record
  balanced: false
  shortest_s: null
  overlap: 0
  rr: none
  suits: {epochs: 30}

# @package _global_
# Chosen by ecgnet.train(data=ecgnet.from_arrays(...)).
defaults: [/common/data, _self_]

data:
  _target_: ecgnet.datasets.Arrays
  name: arrays
  digest: null  # the hash of the arrays, which ecgnet fills in
  leads: null  # as for data=folder; null is all, in their given order
  multi_label: auto  # true: a record has any number of labels; false: exactly one; auto decides from the labels
  classes: null  # a list of the classes to keep; null is all
  unit: record  # record; or window, which scores each window as an example and drops what is left at a record's end
  balanced: false  # thin the validation and test splits to equally many examples of each class
  shortest_s: null  # train half the batches on crops from this many seconds up, and also score such crops
  overlap: 0  # the share of a window that the next one covers again, in scoring and prediction
  rr: none  # none; or summary, which gives the head 28 features of the rhythm's regularity and the beats' likeness
  suits: {epochs: 30}

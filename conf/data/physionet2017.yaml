# @package _global_
# The single-lead records of the PhysioNet challenge of 2017.
defaults: [/common/data, _self_, override /tuned: physionet2017]

data:
  _target_: ecgnet.datasets.PhysioNet2017
  name: physionet2017
  labels: REFERENCE-v3.csv  # the final labels; original is the challenge's first ones; or any file
  leads: null  # there is only lead I
  classes: null  # any of normal, af, other and noisy; null is all
  unit: record  # record; or window, which scores each window as an example and drops what is left at a record's end
  balanced: false  # thin the validation and test splits to equally many examples of each class
  shortest_s: null  # train half the batches on crops from this many seconds up, and also score such crops
  overlap: 0  # the share of a window that the next one covers again, in scoring and prediction
  rr: none  # none; or summary, which gives the head 28 features of the rhythm's regularity and the beats' likeness
  suits: {epochs: 30}

calibrate: true
trainer:
  check_val_every_n_epoch: 2

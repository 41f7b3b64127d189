# @package _global_
# Simulated records, which need no download.
defaults: [/common/data, _self_]

data:
  _target_: ecgnet.datasets.Synthetic
  name: synthetic
  n_records: 1200
  duration_s: 15
  simulator_seed: 0  # draws the records, whatever seed is
  difficulty: 1  # from 0, where the classes are plain to see, to 1, where they overlap
  leads: null  # there is only lead I
  classes: null  # any of normal, af, other and noisy; null is all
  unit: record  # record; or window, which scores each window as an example and drops what is left at a record's end
  balanced: false  # thin the validation and test splits to equally many examples of each class
  shortest_s: null  # train half the batches on crops from this many seconds up, and also score such crops
  overlap: 0  # the share of a window that the next one covers again, in scoring and prediction
  rr: none  # none; or summary, which gives the head 28 features of the rhythm's regularity and the beats' likeness
  suits: {epochs: 20}

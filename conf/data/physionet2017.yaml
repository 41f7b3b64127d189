# @package _global_
defaults: [/common/data, _self_, override /tuned: physionet2017]

data:
  _target_: ecgnet.datasets.PhysioNet2017
  name: physionet2017
  labels: REFERENCE-v3.csv  # or original, or any file
  leads: null  # there is only lead I
  classes: null  # or some of normal, af, other, noisy
  unit: record  # window: score each window on its own
  balanced: false  # thin validation and test to equal classes
  shortest_s: null  # train half the batches on crops from this length up, and score at it too
  overlap: 0  # the share of a window that the next one covers again, in scoring and prediction
  rr: none  # summary: rhythm features at the head
  suits: {epochs: 30}

calibrate: true
trainer:
  check_val_every_n_epoch: 2

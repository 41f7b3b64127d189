# @package _global_
# For trying ideas on PhysioNet 2017: the family that learns fastest, for half its epochs.
defaults:
  - override /data: physionet2017
  - override /model: cnn_lstm

optimizer: {suits: {weight_decay: 0.1}}
trainer: {max_epochs: 10, check_val_every_n_epoch: 5}

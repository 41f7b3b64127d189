# @package _global_
# The highest score on PhysioNet 2017: the two best families as one ensemble, trained on the validation split too.
defaults:
  - override /data: physionet2017
  - override /model: cnn_lstm

other_models:
  resnet1d:
    _target_: ecgnet.models.ResNet1d
    shortcut: mean
    head: {pooling: mean_max, dropout: 0.2}
data: {train_on_val: true}
calibrate: false

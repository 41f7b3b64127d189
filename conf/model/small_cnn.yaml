# @package _global_
defaults:
  - override /encoding: scalogram

model:
  _target_: ecgnet.models.SmallCnn
  widths: [16, 32, 64, 64]  # channels of each stage
  kernels: 3  # one size, or one for each stage
  depth: 1  # convolutions in each stage
  padded: true  # whether a convolution keeps the picture's size
  batch_norm: true
  dropout: 0
  head: {pooling: mean_max, hidden: [64], dropout: 0.2}  # pooling is mean, max, mean_max, attention, flatten, last or ends; hidden lists the widths of further layers
  suits:
    physionet2017: {epochs: 20}

# @package _global_
defaults:
  - override /encoding: spectral

model:
  _target_: ecgnet.models.Lstm
  widths: [125, 100]  # one for each LSTM layer
  bidirectional: false
  dropout: 0.2
  head: {pooling: mean_max, hidden: [], dropout: 0}  # pooling is mean, max, mean_max, attention, flatten, last or ends; hidden lists the widths of further layers

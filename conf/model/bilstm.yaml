# @package _global_
defaults:
  - override /encoding: spectrogram

model:
  _target_: ecgnet.models.Lstm
  widths: [100]  # one for each LSTM layer
  bidirectional: true
  dropout: 0
  head: {pooling: mean_max, hidden: [], dropout: 0.2}  # pooling is mean, max, mean_max, attention, flatten, last or ends; hidden lists the widths of further layers

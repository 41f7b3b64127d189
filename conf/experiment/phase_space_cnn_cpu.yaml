# @package _global_
defaults: [phase_space_cnn, _self_, override /scheduler: one_cycle]

data: {epoch_size: 8000}
preprocess: {highpass_hz: 0.5, lowpass_hz: 40}
augment: {mirror: 0, polarity: 0.5, both_polarities: true}
encoding: {size: 128, colour: null}
model:
  widths: [8, 16, 32, 48, 64]
  depth: 1
  padded: true
  batch_norm: true
  head: {pooling: mean_max, hidden: [32], dropout: 0.1}
optimizer: {lr: 0.004}
trainer: {max_epochs: 16, check_val_every_n_epoch: 4}

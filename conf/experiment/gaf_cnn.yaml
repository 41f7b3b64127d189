# @package _global_
# Sreenivas, Ganesan and Lavanya 2021, with the paper's WITHIN-PATIENT split. For new patients: data.split=patient.
defaults:
  - override /data: mitbih
  - override /tuned: none
  - override /augment: none
  - override /encoding: gaf
  - override /model: small_cnn
  - override /optimizer: adam
  - override /scheduler: none

data:
  records: [100, 101, 102, 103, 104, 105, 106, 107]
  leads: both
  classes: binary
  split: within_patient
  unit: fragment
  window_s: 0.8
  rr: none
  reference: none
  max_per_class: 1350
  batch_size: 32
  sampling: natural
  epoch_size: null
preprocess: {fs: 360, median_s: 0.01, lowpass_hz: null}
encoding: {size: 224}
model:
  widths: [32, 64, 64]
  batch_norm: false
  head: {pooling: flatten, hidden: [64], dropout: 0}
keep: best
loss: {label_smoothing: 0}
optimizer: {lr: 1.0e-6}
trainer: {max_epochs: 50}

# @package _global_
# Mei 2021: normal against AF from the phase-space picture of one window.
defaults:
  - override /data: physionet2017
  - override /tuned: none
  - override /augment: none
  - override /encoding: phase_space
  - override /model: small_cnn
  - override /optimizer: adam
  - override /scheduler: none

data: {classes: [normal, af], unit: window, window_s: 4, balanced: true, sampling: balanced, epoch_size: 2000}
preprocess: {fs: 300, highpass_hz: null, lowpass_hz: null, clip: null}
augment: {mirror: 0.5}
encoding: {size: 400, colour: repeat}
model:
  widths: [10, 40]
  depth: 2
  padded: [true, false]
  batch_norm: false
  head: {pooling: flatten, hidden: [], dropout: 0.25}
loss: {label_smoothing: 0}
trainer: {max_epochs: 30}

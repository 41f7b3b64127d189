# @package _global_
# Ikäheimonen and Kiashemshaki 2020: four classes from Morse scalograms of 9 s windows.
defaults:
  - override /data: physionet2017
  - override /tuned: none
  - override /augment: none
  - override /encoding: scalogram
  - override /model: small_cnn
  - override /optimizer: adam
  - override /scheduler: none

data: {window_s: 9, sampling: balanced}
preprocess: {fs: 600, highpass_hz: null, lowpass_hz: null, outlier_sd: 3, scale: minmax, clip: null}
augment: {shift: 0.1}
encoding: {size: 224, low_hz: 0.5, high_hz: 260, magnitude: linear, colour: jet}
model:
  widths: [32, 64, 128]
  kernels: [3, 5, 9]
  dropout: 0.2
  head: {pooling: mean, hidden: [512, 256, 128], dropout: 0.2}
loss: {label_smoothing: 0, l1: 1.0e-6}
optimizer: {lr: 1.0e-4}
patience: 10
trainer: {max_epochs: 200}

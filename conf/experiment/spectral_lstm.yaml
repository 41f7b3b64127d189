# @package _global_
# Ahasan: normal against AF from instantaneous frequency and spectral entropy.
# The paper's other networks: `model=bilstm model.head.pooling=ends trainer.max_epochs=15`, and `optimizer=sgd`.
defaults:
  - override /data: physionet2017
  - override /tuned: none
  - override /augment: none
  - override /encoding: spectral
  - override /model: deep_lstm
  - override /optimizer: adam
  - override /scheduler: step

data: {classes: [normal, af], unit: window, window_s: 30, balanced: true, sampling: balanced, batch_size: 150}
preprocess: {fs: 300, highpass_hz: null, lowpass_hz: null, scale: none, clip: null}
model:
  head: {pooling: last, dropout: 0}
loss: {label_smoothing: 0}
optimizer: {lr: 0.01}
trainer: {max_epochs: 30, gradient_clip_val: 1}

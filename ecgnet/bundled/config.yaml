seed: 0
threads: 1
compile: false
patience: null
keep: last
calibrate: false
init: null
trust: false
loss:
  class_weights:
  - 1
  - 1.6
  - 1
  - 1
  focal_gamma: 0
  label_smoothing: 0.05
  l1: 0
data:
  kind: record
  root: null
  mirror: null
  cache_dir: null
  fold: 0
  window_s: null
  batch_size: 32
  sampling: natural
  epoch_size: null
  train_on_val: true
  shuffle_labels: false
  workers: 0
  _target_: ecgnet.data.PhysioNet2017
  name: physionet2017
  labels: REFERENCE-v3.csv
  classes: null
  unit: record
  balanced: false
  shortest_s: 10
  rr: none
preprocess:
  max_gap_s: 0
  notch_hz: null
  fs: 150
  median_s: null
  baseline: none
  highpass_hz: 0.5
  lowpass_hz: 40
  wavelet: null
  outlier_sd: null
  scale: robust
  clip: 8
augment:
  crop_s: 0
  stretch: 0.12
  gain: 0.3
  polarity: 0.5
  noise: 0.05
  wander: 0
  bursts: 0
  burst_s: 0.5
  premature_beats: 0.15
  recorded_noise: 0
  noise_root: null
  borrowed_noise: 0
  irregular_rr: 0
  simulated_rhythms: 0
  borrowed_v: 0
  faint_v: 0
  borrowed_qrs: 0
  beat_gain: 0
  artefacts: 0
  lead_mix: 0
  mirror: 0
  shift: 0
  both_polarities: true
encoding:
  _target_: ecgnet.encodings.Raw
model:
  _target_: ecgnet.models.ResNet1d
  widths:
  - 24
  - 32
  - 48
  - 64
  - 96
  - 96
  - 128
  strides: 2
  kernel: 7
  stem_kernel: 15
  stem_stride: 2
  dropout: 0
  recurrent: 0
  head:
    pooling: mean_max
    hidden: []
    dropout: 0.2
optimizer:
  _target_: torch.optim.AdamW
  lr: 0.003
  weight_decay: 0.05
scheduler:
  _target_: torch.optim.lr_scheduler.OneCycleLR
  interval: step
  pct_start: 0.2
trainer:
  max_epochs: 48
  precision: auto
  accelerator: auto
  devices: 1
  gradient_clip_val: null
  check_val_every_n_epoch: 6
  deterministic: warn
  log_every_n_steps: 10
choices:
  data: physionet2017
  preprocess: rhythm
  augment: rhythm
  encoding: raw
  model: resnet1d
  optimizer: adamw
  scheduler: one_cycle
  experiment: any_length
context:
  features: 48
  width: 48
  dropout: 0.1
callbacks: {}
logger:
  tensorboard:
    _target_: ecgnet.training.loggers.TensorBoard
class_offsets:
  af: 1
  other: 0.6
  noisy: 0.6
ensemble:
- model=cnn_lstm model._target_=ecgnet.models.CnnLstm model.bidirectional=True model.dropout=0.1
  model.hidden=64 model.widths=[24, 32, 48, 64, 64, 96] seed=1

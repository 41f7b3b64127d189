# @package _global_
data: {window_s: 27}
encoding: {size: [8, 512], low_hz: 3, high_hz: 25, time_bandwidth: 15}  # a short wavelet, which keeps the beats sharp
model: {widths: [32, 64, 96, 96], strided: true, depth: 2, kernels: 5, head: {hidden: []}}
optimizer: {suits: {name: muon, lr: 0.004, weight_decay: 0.1}}
trainer: {max_epochs: 12, check_val_every_n_epoch: 4}
keep: last
logit_adjustment: 0.2

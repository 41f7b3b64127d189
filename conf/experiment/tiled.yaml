# @package _global_
# For the pictures that can show only a few seconds: one for every 4 s of the whole record, pooled by one network.
defaults:
  - override /data: physionet2017
  - override /tuned: none
  - override /optimizer: muon
  - override /encoding: gaf
  - override /model: small_cnn

data: {window_s: null}
encoding: {size: 64, tile_s: 4}
model: {widths: [16, 32, 64, 96], strided: true, kernels: 5, head: {hidden: []}}
optimizer: {lr: 0.004, weight_decay: 0.1}
trainer: {max_epochs: 8, check_val_every_n_epoch: 8}
keep: last
logit_adjustment: 0.2

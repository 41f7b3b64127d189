# @package _global_
data: {window_s: 27}
encoding: {frame_s: 0.2, hop_s: 0.08}
model: {widths: [48, 64], input_norm: true, pool: 3}
optimizer: {suits: {name: muon, lr: 0.008, weight_decay: 0.1}}
trainer: {max_epochs: 12, check_val_every_n_epoch: 4}
keep: last
logit_adjustment: 0.2

# @package _global_
model: {widths: [48, 64], input_norm: true, pool: 3}
optimizer: {suits: {name: muon, lr: 0.008, weight_decay: 0.1}}
trainer: {max_epochs: 12, check_val_every_n_epoch: 4}
keep: last
logit_adjustment: 0.2

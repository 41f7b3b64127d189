# @package _global_
model: {widths: [32, 64, 96, 96], strided: true, depth: 2, kernels: 5, head: {hidden: []}}
optimizer: {suits: {name: muon, lr: 0.004, weight_decay: 0.1}}
trainer: {max_epochs: 12, check_val_every_n_epoch: 4}
keep: last
logit_adjustment: 0.2

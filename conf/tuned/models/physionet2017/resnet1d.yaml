# @package _global_
optimizer: {suits: {name: muon, lr: 0.004, weight_decay: 0.2}}
trainer: {max_epochs: 20, check_val_every_n_epoch: 4}
keep: last
logit_adjustment: 0.2

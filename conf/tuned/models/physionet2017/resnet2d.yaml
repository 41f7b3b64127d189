# @package _global_
model: {backbone: auto, widths: [48, 64, 64, 96, 96, 128], head: {pooling: mean_max}}
optimizer: {suits: {name: muon, lr: 0.004, weight_decay: 0.1}}
trainer: {max_epochs: 12, check_val_every_n_epoch: 4}
keep: last
logit_adjustment: 0.2

# @package _global_
optimizer: {suits: {name: muon, lr: 0.011, weight_decay: 0.38}}
model: {kernel: 7, hidden: 48}
trainer: {max_epochs: 20}

# @package _global_
optimizer: {suits: {name: muon, lr: 0.011, weight_decay: 0.38}}
model: {widths: [48, 64, 64, 96], strided: true, kernels: 5, head: {hidden: []}}
trainer: {max_epochs: 20}

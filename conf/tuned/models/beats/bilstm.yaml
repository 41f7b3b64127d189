# @package _global_
optimizer: {suits: {name: muon, lr: 0.011, weight_decay: 0.38}}
model: {widths: [32], input_norm: true, head: {pooling: flatten}}
trainer: {max_epochs: 3}

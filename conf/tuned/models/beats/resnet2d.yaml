# @package _global_
optimizer: {suits: {name: muon, lr: 0.011, weight_decay: 0.38}}
model: {backbone: auto, widths: [16, 32, 32], head: {pooling: flatten}}
trainer: {max_epochs: 3}

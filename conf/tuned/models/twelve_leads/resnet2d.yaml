# @package _global_
optimizer: {suits: {name: muon, lr: 0.005, weight_decay: 0.32}}
model: {backbone: auto, widths: [48, 64, 96]}
trainer: {max_epochs: 20}

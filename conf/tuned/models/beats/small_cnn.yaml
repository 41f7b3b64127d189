# @package _global_
optimizer: {suits: {name: muon, lr: 0.006, weight_decay: 0.07}}
model: {widths: [16, 32, 48, 48], strided: true, head: {pooling: flatten, hidden: [], dropout: 0}}
trainer: {max_epochs: 3}

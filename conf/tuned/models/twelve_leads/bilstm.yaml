# @package _global_
optimizer: {suits: {name: muon, lr: 0.006, weight_decay: 0.07}}
model: {widths: [48, 48], input_norm: true, pool: 2, dropout: 0.1, head: {dropout: 0}}
trainer: {max_epochs: 20}

# @package _global_
optimizer: {suits: {name: muon, lr: 0.011, weight_decay: 0.38}}
model: {stem_stride: 4, kernel: 7, hidden: 24, dropout: 0, head: {pooling: flatten}}
trainer: {max_epochs: 3}

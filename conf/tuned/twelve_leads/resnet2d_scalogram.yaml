# @package _global_
optimizer: {suits: {name: muon, lr: 0.005, weight_decay: 0.32}}
encoding: {size: [8, 96], high_hz: 25, time_bandwidth: 15}
model: {backbone: auto, widths: [48, 64, 96]}
trainer: {max_epochs: 20}

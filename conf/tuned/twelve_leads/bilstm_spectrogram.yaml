# @package _global_
optimizer: {suits: {name: muon, lr: 0.006, weight_decay: 0.07}}
encoding: {frame_s: 0.12, hop_s: 0.04, high_hz: 30}
model: {widths: [48, 48], input_norm: true, pool: 2, dropout: 0.1, head: {dropout: 0}}
trainer: {max_epochs: 20}

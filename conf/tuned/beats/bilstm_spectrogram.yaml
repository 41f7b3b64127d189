# @package _global_
optimizer: {suits: {name: muon, lr: 0.011, weight_decay: 0.38}}
data: {window_s: 0.71}
encoding: {frame_s: 0.09, hop_s: 0.033, high_hz: 40}
model: {widths: [32], input_norm: true, head: {pooling: flatten}}
trainer: {max_epochs: 3}

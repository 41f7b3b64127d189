# @package _global_
# One rhythm model for everything from a 10 s strip to a whole record.
defaults:
  - override /data: physionet2017
  - override /tuned: none

data: {shortest_s: 10}
augment: {stretch: 0.12, premature_beats: 0.15}
model: {stem_stride: 2, widths: [24, 32, 48, 64, 96, 96, 128]}
loss: {class_weights: [1, 1.6, 1, 1]}
class_offsets: {af: 1, other: 0.6, noisy: 0.6}  # A rare class has its best F1 at a probability below one half.
keep: last
trainer: {max_epochs: 48, check_val_every_n_epoch: 6}

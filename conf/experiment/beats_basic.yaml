# @package _global_
# A conventional beat classifier: the beat beside its difference from the median beat, and four RR features.
defaults:
  - override /data: mitbih
  - override /tuned: none
  - override /augment: none

data: {unit: beat, leads: MLII, reference: both, rr: basic, batch_size: 128, epoch_size: 12800}
augment: {crop_s: 0.03, stretch: 0.05, gain: 0.2, noise: 0.05}
keep: best
trainer: {max_epochs: 10}

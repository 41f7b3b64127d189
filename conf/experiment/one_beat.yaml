# @package _global_
# One beat at a time, as its difference from the record's median beat, with 17 RR features.
defaults:
  - override /data: mitbih
  - override /tuned: none
  - override /augment: beats

data:
  unit: beat
  leads: MLII
  rr: wide
  reference: aligned
  batch_size: 128
  epoch_size: 25600
  suits: {epochs: 3}

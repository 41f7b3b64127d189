# @package _global_
defaults: [/common/data, _self_]

data:
  _target_: ecgnet.datasets.MitBihRhythm
  name: mitbih_rhythm
  segment_s: 5
  window_s: ${.segment_s}
  classes: null  # or some of afib, afl, bigeminy, ivr, sinus
  leads: MLII
  records: null  # all that have MLII
  split: patient  # within_patient
  batch_size: 64
  sampling: sqrt
  suits: {epochs: 15}

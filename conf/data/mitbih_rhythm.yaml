# @package _global_
# The rhythms of the MIT-BIH Arrhythmia Database.
defaults: [/common/data, _self_]

data:
  _target_: ecgnet.datasets.MitBihRhythm
  name: mitbih_rhythm
  segment_s: 5  # seconds in each example, which lies inside one rhythm
  window_s: ${.segment_s}
  classes: null  # any of afib, afl, bigeminy, ivr and sinus; null is all
  leads: MLII
  records: null  # the records to use; null is all that have the lead MLII
  split: patient  # patient or within_patient
  batch_size: 64
  sampling: sqrt
  suits: {epochs: 15}

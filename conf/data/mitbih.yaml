# @package _global_
# The MIT-BIH Arrhythmia Database.
defaults:
  - /common/beats
  - _self_
  - override /preprocess: beats
  - override /augment: beat_runs
  - override /tuned: beats

data:
  _target_: ecgnet.datasets.MitBih
  name: mitbih
  records: null  # all but the paced ones
  split: ds1_ds2  # patient, within_patient

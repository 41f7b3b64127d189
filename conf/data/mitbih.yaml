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
  records: null  # the records to use; null is all but the four with a pacemaker
  split: ds1_ds2  # ds1_ds2, the standard halves; patient, five folds; or within_patient

# @package _global_
# The MIT-BIH Supraventricular Arrhythmia Database.
defaults:
  - /common/beats
  - /common/wfdb
  - _self_
  - override /preprocess: beats
  - override /augment: beat_runs
  - override /tuned: beats

data:
  _target_: ecgnet.datasets.WfdbBeats
  name: svdb
  databases: [svdb]

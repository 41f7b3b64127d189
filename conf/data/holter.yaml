# @package _global_
# MIT-BIH without its paced records, and SVDB. A data.root holds the folders mitbih and svdb.
defaults:
  - /common/beats
  - /common/wfdb
  - _self_
  - override /preprocess: beats
  - override /augment: beat_runs
  - override /tuned: beats

data:
  _target_: ecgnet.datasets.WfdbBeats
  name: holter
  databases: [mitbih, svdb]

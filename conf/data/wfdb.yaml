# @package _global_
# The beats of any annotated WFDB folder.
defaults:
  - /common/beats
  - /common/wfdb
  - _self_
  - override /preprocess: beats
  - override /augment: beat_runs
  - override /tuned: beats

data:
  _target_: ecgnet.datasets.WfdbBeats
  name: wfdb
  root: null  # the folder of the records

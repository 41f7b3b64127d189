# @package _global_
defaults:
  - /common/data
  - /common/twelve_leads
  - _self_
  - override /preprocess: twelve_leads
  - override /augment: twelve_leads
  - override /tuned: twelve_leads

data:
  _target_: ecgnet.datasets.PtbXl
  name: ptbxl
  fs: 100  # or 500: which copy of the signals is read
  statements: superclass  # subclass, diagnostic, form, rhythm, all
  keep_unlabelled: false  # keep the records that have none of these statements
  skip_unreadable: false
  classes: null

preprocess:
  fs: ${data.fs}

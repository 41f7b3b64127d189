# @package _global_
# PTB-XL: clinical twelve-lead records, each with any number of diagnoses.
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
  fs: 100  # 100 or 500: the sampling rate of the copy that is read
  statements: superclass  # the set of classes: superclass, subclass, diagnostic, form, rhythm or all
  keep_unlabelled: false  # keep the records that have none of these statements
  skip_unreadable: false  # leave out the records that cannot be read, and list them
  classes: null  # a list of the classes to keep; null is all

preprocess:
  fs: ${data.fs}

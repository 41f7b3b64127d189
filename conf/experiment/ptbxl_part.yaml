# @package _global_
# The five superclasses on some 2,000 records of PTB-XL, in data.root with a labels.csv. It suits any such small set.
defaults:
  - /common/twelve_leads
  - override /data: folder
  - override /preprocess: twelve_leads
  - override /augment: twelve_leads
  - override /tuned: twelve_leads

data: {multi_label: true}

# @package _global_
# Needs the timm extra.
defaults:
  - override /encoding: scalogram

model:
  _target_: ecgnet.models.Timm
  name: resnet10t  # any of timm.list_models()
  pretrained: false  # download its weights
  weights: null  # or read them from this file
  frozen: false
  head: {pooling: mean, hidden: [], dropout: 0.2}
  suits:
    synthetic: {epochs: 6}
    physionet2017: {epochs: 10}
    mitbih_rhythm: {epochs: 5}

# @package _global_
# Needs the timm extra.
defaults:
  - override /encoding: scalogram

model:
  _target_: ecgnet.models.Timm
  name: resnet10t  # any of timm.list_models()
  pretrained: false  # download the backbone's weights
  weights: null  # a file to read the weights from instead
  frozen: false  # train the head alone
  head: {pooling: mean, hidden: [], dropout: 0.2}  # pooling is mean, max, mean_max, attention, flatten, last or ends; hidden lists the widths of further layers
  suits:
    synthetic: {epochs: 6}
    physionet2017: {epochs: 10}
    mitbih_rhythm: {epochs: 5}

# @package _global_
defaults:
  - override /encoding: scalogram

model:
  _target_: ecgnet.models.ResNet2d
  backbone: resnet18  # resnet18, resnet34, resnet50 or efficientnet_b0; auto is a narrow ResNet of model.widths, or with weights resnet18
  weights: null  # imagenet, or a file of torchvision's weights
  frozen: false  # train the head alone
  head: {pooling: mean, hidden: [], dropout: 0.2}  # pooling is mean, max, mean_max, attention, flatten, last or ends; hidden lists the widths of further layers
  suits:
    synthetic: {epochs: 6}
    physionet2017: {epochs: 10}
    mitbih_rhythm: {epochs: 5}

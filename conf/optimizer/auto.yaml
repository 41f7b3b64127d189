# AdamW, unless a file under conf/tuned chooses otherwise for this data and model.
defaults:
  - adamw@suits  # its class, learning rate and weight decay
  - _self_

_target_: ${.suits.classes.${.suits.name}}
lr: ${.suits.lr}
weight_decay: ${.suits.weight_decay}
suits:
  name: adamw
  classes: {adamw: '${.._target_}', muon: ecgnet.training.muon.Muon}

# AdamW, unless a file under conf/tuned chooses otherwise for this data and model.
_target_: ${.suits.classes.${.suits.name}}
lr: ${.suits.lr}
weight_decay: ${.suits.weight_decay}
suits:
  name: adamw
  lr: 0.003
  weight_decay: 0.05
  classes: {adamw: torch.optim.AdamW, muon: ecgnet.training.muon.Muon}

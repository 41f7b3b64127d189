_target_: ecgnet.training.muon.Muon
lr: 0.003
weight_decay: 0.05

# Muon orthogonalises the update of each weight matrix. It also takes betas and eps.
_target_: ecgnet.training.muon.Muon
lr: 0.003
weight_decay: 0.05

# Tests the mean of the last epochs' weights. A model with batch norm takes one more epoch, to renew its statistics.
swa:
  _target_: lightning.pytorch.callbacks.StochasticWeightAveraging
  swa_lrs: 0.0003
  swa_epoch_start: 0.75
  annealing_epochs: 1

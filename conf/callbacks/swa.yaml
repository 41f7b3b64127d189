# Tests the mean of the last epochs' weights. A model with batch norm takes one more epoch, to renew its statistics.
# It overrules `keep`, and cannot be combined with stopping early.
swa:
  _target_: lightning.pytorch.callbacks.StochasticWeightAveraging
  swa_lrs: 0.0003  # the learning rate while averaging
  swa_epoch_start: 0.75  # share of the epochs after which averaging starts
  annealing_epochs: 1

tensorboard:
  _target_: ecgnet.training.loggers.TensorBoard

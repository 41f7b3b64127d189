# Stops when the validation loss no longer falls.
early_stopping:
  _target_: lightning.pytorch.callbacks.EarlyStopping
  monitor: val/loss
  mode: min
  patience: 3  # validations without improvement before training stops

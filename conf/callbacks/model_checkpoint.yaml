# The three best epochs, in checkpoints/model_checkpoint of the run folder.
model_checkpoint:
  _target_: lightning.pytorch.callbacks.ModelCheckpoint
  monitor: val/score
  mode: max
  save_top_k: 3

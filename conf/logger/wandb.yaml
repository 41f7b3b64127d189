# Needs the wandb extra. `wandb sync RUN/wandb/offline-run-*` uploads the run.
wandb:
  _target_: lightning.pytorch.loggers.WandbLogger
  project: ecgnet
  offline: true

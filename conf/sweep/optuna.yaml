# @package _global_
# The search, always with these three keys beside any on the command line.
defaults:
  - override /hydra/sweeper: optuna

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      optimizer.lr: tag(log, interval(0.0003, 0.01))
      optimizer.weight_decay: tag(log, interval(0.001, 0.3))
      model.head.dropout: choice(0, 0.2, 0.4)

# @package _global_
# In train.yaml itself, this choice would win over that of a sweep.
defaults:
  - override /hydra/sweeper: grid

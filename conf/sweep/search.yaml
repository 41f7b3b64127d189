# @package _global_
# A search for the best validation score, over the ranges on the command line or else over the model's usual ones.
defaults:
  - override /hydra/sweeper: search

hydra:
  mode: MULTIRUN

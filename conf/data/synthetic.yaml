# @package _global_
defaults: [/common/data, _self_]

data:
  _target_: ecgnet.datasets.Synthetic
  name: synthetic
  n_records: 1200
  duration_s: 15
  simulator_seed: 0
  difficulty: 1  # from 0, where the classes are plain to see, to 1, where they overlap
  leads: null  # there is only lead I
  classes: null  # or some of normal, af, other, noisy
  unit: record
  balanced: false
  shortest_s: null
  overlap: 0
  rr: none
  suits: {epochs: 20}

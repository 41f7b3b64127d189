# The search, under the name that Hydra's own Optuna plugin has.
defaults: [search, _self_]

n_jobs: 1

# Needs the optuna extra.
_target_: optuna.samplers.CmaEsSampler
seed: 0

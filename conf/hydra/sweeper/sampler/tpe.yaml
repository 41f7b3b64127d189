_target_: optuna.samplers.TPESampler
seed: 0
n_startup_trials: 6  # the first trials, which are drawn at random

_target_: optuna.samplers.NSGAIISampler
seed: 0

# Every combination of the choices, in a random order.
_target_: optuna.samplers.GridSampler
seed: 0

"""Sweeps: grids, and searches with Optuna. `hydra_plugins/ecgnet_sweeper` hands them over from Hydra."""

"""ecgnet's sweepers. Hydra loads a sweeper only from the namespace package `hydra_plugins`."""

"""WFDB, the format of PhysioNet's databases."""

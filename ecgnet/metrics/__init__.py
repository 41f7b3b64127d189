"""Scores and their intervals, in NumPy, so that comparing runs needs no torch."""

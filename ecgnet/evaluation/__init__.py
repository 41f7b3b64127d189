"""Scores a classifier on a split, and writes its predictions, metrics and figures."""

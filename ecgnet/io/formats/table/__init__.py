"""Signals in text files and spreadsheets. `reader.py` puts the other modules together."""

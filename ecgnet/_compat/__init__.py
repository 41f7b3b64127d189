"""Keeps the released names working. Each gives a `DeprecationWarning` with the name to use now.

`names.py` lists them, and `importer.py` serves them. The other modules are released code that ecgnet no longer uses.
"""

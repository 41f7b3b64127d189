"""Reads recordings and label tables from files, and downloads data sets."""

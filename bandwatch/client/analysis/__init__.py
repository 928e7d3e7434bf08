"""Histories and results as NumPy, pandas and xarray objects."""

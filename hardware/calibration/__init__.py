"""Calibration tables, and the reference planes that they reach."""

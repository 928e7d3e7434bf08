"""Radios, front ends, calibration tables and the sensor definition. Knows nothing of Django."""

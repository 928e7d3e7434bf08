"""Monitoring's routes, which are the same on a sensor and on a manager."""

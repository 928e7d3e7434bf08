"""The commands that run a sensor."""

"""Conditions that people want to be told of, their episodes, and the messages about those."""

"""Entries, tasks and results: their models and API, the loop, storage and callbacks."""

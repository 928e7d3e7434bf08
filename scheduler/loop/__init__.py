"""The scheduler process: its loop, its records, and how other processes reach it."""

"""The routes under `schedule/` and `tasks/`."""

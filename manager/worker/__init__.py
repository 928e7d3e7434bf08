"""The manager's workers. Any number may run, on any hosts: they share only the database."""

"""The pages of monitoring, alike on a sensor and a manager. They change nothing themselves."""

"""The pages of an entry and of a result, alike on a sensor and a manager."""

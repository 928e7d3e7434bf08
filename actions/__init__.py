"""The action types, and what they share. Knows nothing of Django."""

"""The child process that holds the radio, and its parent's end of it. Knows nothing of Django."""

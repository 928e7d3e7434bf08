"""Recordings on disk: where they are, when they go, and their previews."""

"""The one model of a recording, its writer, its archives and its dialects."""

"""The history and the log as files: tables, the exchange format and the report."""

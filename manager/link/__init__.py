"""The manager's end of the link: what sensors report, fetch and deliver."""

"""One HTML file that tells of an entry over a period."""

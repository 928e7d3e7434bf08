"""The link to a manager. The sensor makes every connection, from a thread of its worker."""

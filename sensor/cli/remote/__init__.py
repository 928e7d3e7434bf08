"""`bandwatch remote`."""

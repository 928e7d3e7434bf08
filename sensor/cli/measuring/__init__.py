"""`bandwatch measure`."""

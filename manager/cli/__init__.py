"""`bandwatch-manager`."""

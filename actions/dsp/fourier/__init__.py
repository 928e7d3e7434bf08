"""Power spectra of eight rows at a time, for the measurements that transform the most."""

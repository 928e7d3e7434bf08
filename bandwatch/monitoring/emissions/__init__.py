"""Find signals in spectra, and follow them from one result to the next."""

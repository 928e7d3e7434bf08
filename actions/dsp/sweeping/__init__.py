"""From the spectra of many tunings to one trace, without the receiver's own products."""

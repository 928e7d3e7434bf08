"""History, emissions, watches and reports. Fed with spectra; knows no schedule and no radio."""

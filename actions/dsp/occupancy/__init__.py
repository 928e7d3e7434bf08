"""How much of the time each channel is in use, above what noise, and by what emissions."""

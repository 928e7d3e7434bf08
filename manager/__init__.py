"""A manager: the register of sensors, their campaigns, and the archive of what they deliver."""

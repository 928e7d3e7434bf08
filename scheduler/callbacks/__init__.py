"""Post each finished result to its entry's callback URL, at least once."""

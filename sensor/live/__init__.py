"""The live view's page, and the private routes that it uses."""

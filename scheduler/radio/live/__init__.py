"""The live view: the radio child's turn at it, and its way to the web processes."""

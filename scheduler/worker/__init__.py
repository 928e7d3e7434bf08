"""What the worker does beside the radio: callbacks, monitoring and retention."""

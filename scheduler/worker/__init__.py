"""What the worker does beside the radio: callbacks, previews and retention."""

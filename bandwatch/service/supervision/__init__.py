"""Start a service's processes, keep them running, and let them reach each other."""

"""Play back what Bandwatch and other programs have recorded."""

"""What any of our Django projects needs. It is handed its options, and knows nothing of radios."""

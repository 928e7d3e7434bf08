"""What is not particular to one sensor."""

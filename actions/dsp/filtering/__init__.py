"""Digital filters: their size, their design and the loop that runs them."""

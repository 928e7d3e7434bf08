"""Mirror sensors' recordings into a folder."""

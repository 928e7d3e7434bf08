"""The log of who did what. It is in the database too, because nobody can visit a sensor."""

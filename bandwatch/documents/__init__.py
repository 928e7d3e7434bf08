"""Files and values as operators write them: encodings, spellings and units."""

"""The numbers behind the pictures. Their routes are the pages' own, not part of the API."""

"""Users, their roles and tokens, and the ways in which they prove who they are."""

"""Recordings as files, in transfers that can be resumed."""

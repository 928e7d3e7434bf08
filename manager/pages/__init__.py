"""The pages for people. They only read: every change goes through the API."""

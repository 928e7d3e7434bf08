"""The Django project: settings, accounts, status, pages, the command line and the client."""

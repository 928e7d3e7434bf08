"""Tell people of alerts: by signed webhooks, and through Apprise."""

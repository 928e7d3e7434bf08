"""What every page stands in. A project adds an `overview` route, and `pages/_navigation.html`."""

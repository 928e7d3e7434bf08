"""What every page stands in. A project gives it `pages/_navigation.html` and an `overview` route."""

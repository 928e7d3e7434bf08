from django.apps import AppConfig


class PagesConfig(AppConfig):
    name = "bandwatch.monitoring.pages"
    # A project has pages of its own.
    label = "monitoring_pages"

from django.apps import AppConfig


class PagesConfig(AppConfig):
    name = "scheduler.pages"
    # A project has pages of its own.
    label = "scheduler_pages"

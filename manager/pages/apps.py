from django.apps import AppConfig


class PagesConfig(AppConfig):
    name = "manager.pages"
    # The tests load a sensor's pages too.
    label = "manager_pages"

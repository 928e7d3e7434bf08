from django.urls import include, path
from django.views.generic import RedirectView

from bandwatch.service.accounts.login import LoginView
from sensor.pages import views

urlpatterns = [
    path("", views.front_door, name="overview"),
    path("api/auth/login/", LoginView.as_view()),
    path("favicon.ico", RedirectView.as_view(url="/static/pages/icon.svg")),
    path("schedule/", views.SchedulePage.as_view(), name="schedule-page"),
    path("", include("scheduler.pages.urls")),
]

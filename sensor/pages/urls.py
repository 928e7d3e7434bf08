from django.urls import include, path

from bandwatch.service.accounts.login import LoginView
from bandwatch.service.frame.views import front_routes
from sensor.pages import views

urlpatterns = [
    *front_routes(views.OverviewPage),
    path("api/auth/login/", LoginView.as_view()),
    path("schedule/", views.SchedulePage.as_view(), name="schedule-page"),
    path("", include("scheduler.pages.urls")),
]

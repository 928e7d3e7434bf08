from django.urls import path

from bandwatch.service.accounts.login import LoginView
from bandwatch.service.frame.views import front_routes
from scheduler.pages.urls import entry_routes
from sensor.pages import calibration, link, views

urlpatterns = [
    *front_routes(views.OverviewPage),
    path("api/auth/login/", LoginView.as_view()),
    path("schedule/", views.SchedulePage.as_view(), name="schedule-page"),
    path("manager/", link.LinkPage.as_view(), name="link-page"),
    path("calibration/", calibration.CalibrationPage.as_view(), name="calibration-page"),
    path(
        "entries/<slug:name>/edit/", views.EntryEditorPage.as_view(is_edit=True), name="edit-entry"
    ),
    path("entries/<slug:name>/copy/", views.EntryEditorPage.as_view(), name="copy-entry"),
    *entry_routes(),
]

from django.urls import path
from django.views.generic import RedirectView

from bandwatch.service.accounts.login import LoginView
from sensor.pages import pictures, views

_ENTRY = "entries/<slug:name>/"
_RESULT = f"{_ENTRY}<int:task_id>/"

urlpatterns = [
    path("", views.front_door, name="overview"),
    path("api/auth/login/", LoginView.as_view()),
    path("favicon.ico", RedirectView.as_view(url="/static/pages/icon.svg")),
    path("schedule/", views.SchedulePage.as_view(), name="schedule-page"),
    path(_ENTRY, views.EntryPage.as_view(), name="entry-page"),
    path(_RESULT, views.ResultPage.as_view(), name="result-page"),
    path(
        f"{_RESULT}<int:number>/spectrogram", pictures.SpectrogramView.as_view(), name="spectrogram"
    ),
]

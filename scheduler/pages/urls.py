from django.urls import path

from scheduler.pages import pictures, views

_ENTRY = "entries/<slug:name>/"
_RESULT = f"{_ENTRY}<int:task_id>/"

urlpatterns = [
    path(_ENTRY, views.EntryPage.as_view(), name="entry-page"),
    path(_RESULT, views.ResultPage.as_view(), name="result-page"),
    path(
        f"{_RESULT}<int:number>/spectrogram", pictures.SpectrogramView.as_view(), name="spectrogram"
    ),
]

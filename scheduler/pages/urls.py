from django.urls import URLPattern, path

from scheduler.pages.pictures import SpectrogramView
from scheduler.pages.views import EntryPage, ResultPage

_ENTRY = "entries/<slug:name>/"
_RESULT = f"{_ENTRY}<int:task_id>/"


def entry_routes(
    entry: type[EntryPage] = EntryPage, result: type[ResultPage] = ResultPage
) -> list[URLPattern]:
    """A project may show more on each page."""
    return [
        path(_ENTRY, entry.as_view(), name="entry-page"),
        path(_RESULT, result.as_view(), name="result-page"),
        path(f"{_RESULT}<int:number>/spectrogram", SpectrogramView.as_view(), name="spectrogram"),
    ]

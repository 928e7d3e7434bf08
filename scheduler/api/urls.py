from django.urls import path

from scheduler.api import entries, entry_commands, estimates, results, running
from scheduler.api.downloads import views as downloads

_ENTRY = "tasks/completed/<slug:name>/"
_TASK = f"{_ENTRY}<int:task_id>/"
_RECORDING = f"{_TASK}<int:number>"

# A manager has these too.
result_routes = [
    path("tasks/completed/", results.CompletedView.as_view(), name="completed"),
    path(_ENTRY, results.ResultsView.as_view(), name="results"),
    path(f"{_ENTRY}archive/", downloads.EntryArchiveView.as_view(), name="entry-archive"),
    path(f"{_ENTRY}rtl_power.csv", downloads.RtlPowerView.as_view(), name="rtl-power"),
    path(_TASK, results.ResultView.as_view(), name="result"),
    path(f"{_TASK}archive", downloads.TaskArchiveView.as_view(), name="task-archive"),
    path(
        f"{_RECORDING}.sigmf",
        downloads.RecordingArchiveView.as_view(),
        name="recording-archive",
    ),
    path(f"{_RECORDING}.sigmf-meta", downloads.RecordingMetaView.as_view(), name="recording-meta"),
    path(f"{_RECORDING}.sigmf-data", downloads.RecordingDataView.as_view(), name="recording-data"),
    path(f"{_RECORDING}.csv", downloads.RecordingCsvView.as_view(), name="recording-csv"),
    path(f"{_RECORDING}/ieee/", downloads.RecordingIeeeView.as_view(), name="recording-ieee"),
]
urlpatterns = [
    path("schedule/", entries.ScheduleView.as_view(), name="schedule"),
    path("schedule/<slug:name>/", entries.EntryView.as_view(), name="entry"),
    path(
        "schedule/<slug:name>/estimate/",
        estimates.ChangeEstimateView.as_view(),
        name="entry-estimate",
    ),
    path("tasks/estimate/", estimates.EstimateView.as_view(), name="estimate"),
    path("ieee/tasks/", entry_commands.IeeeCommandView.as_view(), name="ieee-tasks"),
    path("tasks/", results.TasksView.as_view(), name="tasks"),
    path("tasks/upcoming/", entries.UpcomingView.as_view(), name="upcoming"),
    path("tasks/running/", running.RunningView.as_view(), name="running"),
    *result_routes,
]

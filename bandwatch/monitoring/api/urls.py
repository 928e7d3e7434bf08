from django.urls import path

from bandwatch.monitoring.api import alerts, emissions, exports, history, stations, watches

urlpatterns = [
    path("history/", history.HistoryView.as_view(), name="history"),
    path("history.csv", exports.HistoryCsvView.as_view(), name="history-csv"),
    path("history.sm1809", exports.Sm1809View.as_view(), name="history-sm1809"),
    path("report/", exports.ReportView.as_view(), name="report"),
    path("emissions.csv", exports.EmissionsCsvView.as_view(), name="emissions-csv"),
    path("emissions/", emissions.EmissionsView.as_view(), name="emissions"),
    path("emissions/<int:pk>/", emissions.EmissionView.as_view(), name="emission"),
    path("emissions/<int:pk>/sightings/", emissions.SightingsView.as_view(), name="sightings"),
    path("stations/", stations.StationsView.as_view(), name="stations"),
    path("stations/<int:pk>/", stations.StationView.as_view(), name="station"),
    path("watches/", watches.WatchesView.as_view(), name="watches"),
    path("watches/<slug:name>/", watches.WatchView.as_view(), name="watch"),
    path("alerts/", alerts.AlertsView.as_view(), name="alerts"),
    path("alerts/<int:pk>/", alerts.AlertView.as_view(), name="alert"),
]

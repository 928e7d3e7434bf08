from django.urls import path

from bandwatch.monitoring.pages import views
from bandwatch.monitoring.pages.pictures import routes

urlpatterns = [
    path("history/", views.HistoryPage.as_view(), name="history-page"),
    path("history/waterfall", routes.WaterfallView.as_view()),
    path("history/spectrum", routes.SpectrumView.as_view()),
    path("history/hours", routes.HoursView.as_view()),
    path("history/changes", views.ChangesFragment.as_view()),
    path("history/result", views.ResultAtPoint.as_view()),
    path("emissions/", views.EmissionsPage.as_view(), name="emissions-page"),
    path("emissions/<int:pk>/", views.EmissionPage.as_view(), name="emission-page"),
    path("stations/", views.StationsPage.as_view(), name="stations-page"),
    path("watches/", views.WatchesPage.as_view(), name="watches-page"),
    path("alerts/", views.AlertsPage.as_view(), name="alerts-page"),
]

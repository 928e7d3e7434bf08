from django.urls import path, re_path

from manager.link import views

urlpatterns = [
    path("news", views.news),
    path("clock", views.clock),
    path("report", views.report),
    re_path(r"^parcels/(?P<name>[0-9a-f]{64})$", views.parcel),
    path("samples/<int:key>", views.samples),
    path("join", views.join),
    path("leave", views.leave),
]

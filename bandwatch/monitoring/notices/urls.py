from django.urls import path

from bandwatch.monitoring.notices import views

urlpatterns = [
    path("targets/", views.TargetsView.as_view(), name="targets"),
    path("targets/<slug:name>/test/", views.TargetTestView.as_view(), name="target-test"),
]

from django.urls import path

from sensor.live import views

urlpatterns = [
    path("", views.LivePage.as_view(), name="live-page"),
    path("view", views.TuningView.as_view()),
    path("frames", views.FramesView.as_view()),
    path("proposals", views.ProposalsView.as_view()),
]

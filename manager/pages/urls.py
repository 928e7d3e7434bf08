from django.urls import path
from django.views.generic import RedirectView

from bandwatch.service.frame.views import front_routes
from manager.pages import campaigns, fleet, holdings, sensors
from scheduler.pages.urls import entry_routes

urlpatterns = [
    *front_routes(fleet.FleetPage),
    path("sensors/", RedirectView.as_view(pattern_name="overview")),
    path("sensors/<slug:name>/", sensors.SensorPage.as_view(), name="sensor-page"),
    path("invite/", sensors.InvitationPage.as_view(), name="invitation-page"),
    path("campaigns/", campaigns.CampaignsPage.as_view(), name="campaigns-page"),
    path("campaigns/<slug:name>/", campaigns.CampaignPage.as_view(), name="campaign-page"),
    path("campaigns/<slug:name>/edit/", campaigns.EditorPage.as_view(), name="edit-campaign"),
    path("new-campaign/", campaigns.EditorPage.as_view(), name="new-campaign"),
    # An entry on no particular sensor is the campaign.
    path(
        "entries/<slug:name>/",
        RedirectView.as_view(pattern_name="campaign-page"),
        name="entry-page",
    ),
]
of_a_sensor = entry_routes(holdings.HeldEntryPage, holdings.HeldResultPage)

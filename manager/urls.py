from django.urls import URLPattern, URLResolver, include, path
from django.views.generic import RedirectView

from bandwatch import protocol
from bandwatch.monitoring.project import project
from bandwatch.service.accounts import urls as accounts
from bandwatch.service.audit.views import AuditView
from bandwatch.service.http.documentation import SchemaView, SwaggerView
from manager.api import campaigns, holdings, root, sensors
from manager.pages import urls as pages

api: list[URLPattern | URLResolver] = [
    path("", root.RootView.as_view(), name="api"),
    path("sensors/", sensors.SensorsView.as_view(), name="sensors"),
    path("sensors/<slug:name>/", sensors.SensorView.as_view(), name="sensor"),
    path("sensors/<slug:name>/resend/", sensors.ResendView.as_view(), name="resend"),
    path("invitations/", sensors.InvitationsView.as_view(), name="invitations"),
    path("campaigns/", campaigns.CampaignsView.as_view(), name="campaigns"),
    path("campaigns/<slug:name>/", campaigns.CampaignView.as_view(), name="campaign"),
    path(
        "campaigns/<slug:name>/running/",
        campaigns.CampaignRunningView.as_view(),
        name="campaign-running",
    ),
    path("audit/", AuditView.as_view(), name="audit"),
    *accounts.api_routes(),
    path("", include("bandwatch.monitoring.api.urls")),
    path("", include("bandwatch.monitoring.notices.urls")),
]
# A sensor's own schema describes the routes beneath its name.
described = [path("api/v1/", include(api))]
of_a_sensor: list[URLPattern | URLResolver] = [
    path("api/v1/", include(holdings)),
    *pages.of_a_sensor,
]

urlpatterns = [
    path(protocol.PREFIX, include("manager.link.urls")),
    *described,
    path("api/v1/schema/", SchemaView.as_view(patterns=described), name="schema"),
    path("api/v1/docs/", SwaggerView.as_view(url_name="schema"), name="docs"),
    path("api/", RedirectView.as_view(pattern_name="api")),
    path("sensors/<slug:sensor>/", include((of_a_sensor, "sensor"))),
    path("healthz", root.healthz, name="healthz"),
    *accounts.page_routes,
    *accounts.user_pages(lambda: project().site_name()),
    path("", include(pages)),
    path("", include("bandwatch.monitoring.pages.urls")),
]

handler400 = "bandwatch.service.http.errors.bad_request"
handler404 = "manager.api.root.not_found"
handler500 = "bandwatch.service.http.errors.server_error"

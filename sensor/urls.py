from django.urls import URLPattern, URLResolver, include, path, re_path
from django.views.generic import RedirectView

from bandwatch.monitoring.project import project
from bandwatch.service.accounts import urls as accounts
from bandwatch.service.audit.views import AuditView
from bandwatch.service.http.documentation import SchemaView, SwaggerView
from capabilities.views import CalibrationView, CapabilitiesView, PastCalibrationView
from sensor.link.views import LinkView
from sensor.status import views as status
from sensor.users import UserSerializer

api: list[URLPattern | URLResolver] = [
    path("", status.RootView.as_view(), name="api"),
    path("capabilities/", CapabilitiesView.as_view(), name="capabilities"),
    path("calibration/", CalibrationView.as_view(), name="calibration"),
    re_path(
        r"^calibration/(?P<name>[0-9A-Za-z.]{1,40})/$",
        PastCalibrationView.as_view(),
        name="past-calibration",
    ),
    path("status", status.StatusView.as_view(), name="status"),
    path("ieee/system/", status.IeeeSystemView.as_view(), name="ieee-system"),
    path("ieee/status/", status.IeeeStatusView.as_view(), name="ieee-status"),
    path("ieee/certificate/", status.IeeeCertificateView.as_view(), name="ieee-certificate"),
    path("manager/", LinkView.as_view(), name="manager"),
    path("audit/", AuditView.as_view(), name="audit"),
    *accounts.api_routes(UserSerializer),
    path("schema/", SchemaView.as_view(), name="schema"),
    path("docs/", SwaggerView.as_view(url_name="schema"), name="docs"),
    path("", include("scheduler.api.urls")),
    path("", include("bandwatch.monitoring.api.urls")),
    path("", include("bandwatch.monitoring.notices.urls")),
]

urlpatterns = [
    path("api/", RedirectView.as_view(pattern_name="api")),
    path("api/v1/", include(api)),
    path("healthz", status.healthz, name="healthz"),
    path("metrics", status.MetricsView.as_view(), name="metrics"),
    *accounts.page_routes,
    *accounts.user_pages(lambda: project().site_name()),
    path("", include("sensor.pages.urls")),
    path("live/", include("sensor.live.urls")),
    path("", include("bandwatch.monitoring.pages.urls")),
]

handler400 = "bandwatch.service.http.errors.bad_request"
handler404 = "bandwatch.service.http.errors.not_found"
handler500 = "bandwatch.service.http.errors.server_error"

"""The page, and its routes, which are not part of the API. None of them stores anything."""

from typing import Any

from django.http import StreamingHttpResponse
from rest_framework import serializers, status
from rest_framework.exceptions import APIException
from rest_framework.permissions import IsAuthenticated
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from actions.live.view import NARROWEST_SPAN, View
from bandwatch.documents.model import validate
from bandwatch.service.frame.views import FramedPage
from bandwatch.service.http.parsers import JSONParser
from bandwatch.service.roles import may_schedule
from capabilities import current
from hardware.radios.interface import RadioInfo, describe_hertz
from hardware.sensor import Profile
from scheduler.radio.live import line
from sensor.live.proposals import propose

NARROWEST_SCREEN, WIDEST_SCREEN = 50, 10_000
_NO_SCHEDULER = "The scheduler is not running, so nothing has the radio."


class IsOperator(IsAuthenticated):
    message = "The live view takes the radio, so it is for operators and admins."

    def has_permission(self, request: Request, view: APIView) -> bool:
        return may_schedule(request.user)


class UnavailableError(APIException):
    status_code = status.HTTP_503_SERVICE_UNAVAILABLE


class LivePage(FramedPage):
    permission_classes = (IsOperator,)

    def get(self, request: Request) -> Response:
        sensor = current.snapshot()
        context: dict[str, Any] = {"site_name": sensor.definition.name}
        if radio := sensor.hardware.radio:
            context |= {
                "radio": radio,
                "limits": _limits(radio),
                "frequencies": describe_hertz(radio.frequency_ranges),
                "rates": describe_hertz(radio.sample_rate_ranges),
            }
        return Response(context, template_name="live/live.html")


def _limits(radio: RadioInfo) -> dict[str, Any]:
    """What the page keeps a drag within, and what it shows until somebody has chosen a view."""
    ends = [end for each in radio.frequency_ranges for end in each]
    defaults = radio.defaults.model_dump(exclude_none=True) | {"span": View().settled(radio).span}
    return {"low": min(ends), "high": max(ends), "narrowest": NARROWEST_SPAN, "defaults": defaults}


class _Route(APIView):
    permission_classes = (IsOperator,)
    parser_classes = (JSONParser,)
    renderer_classes = (JSONRenderer,)
    schema = None


def _checked_view(request: Request, sensor: current.Snapshot) -> tuple[View, Profile]:
    if (profile := sensor.profile) is None:
        raise UnavailableError("The radio has not been seen yet.")
    view = validate(View, request.data).settled(profile.radio)
    view.check(profile)
    return view, profile


class TuningView(_Route):
    def put(self, request: Request) -> Response:
        view, _ = _checked_view(request, current.snapshot())
        try:
            serial = line.retune(current.home(), view)
        except OSError:
            raise UnavailableError(_NO_SCHEDULER) from None
        return Response({"serial": serial, "view": view.model_dump(exclude_none=True)})


class FramesQuery(serializers.Serializer[Any]):
    after = serializers.IntegerField(min_value=0, max_value=2**53, default=0)
    width = serializers.IntegerField(
        min_value=NARROWEST_SCREEN, max_value=WIDEST_SCREEN, default=WIDEST_SCREEN
    )


class FramesView(_Route):
    """A few frames as they are made. Asking for the next few acknowledges them."""

    def get(self, request: Request) -> StreamingHttpResponse:
        query = FramesQuery(data=request.query_params)
        query.is_valid(raise_exception=True)
        try:
            messages = line.messages(current.home(), **query.validated_data)
        except OSError:
            raise UnavailableError(_NO_SCHEDULER) from None
        # They are compressed already, and neither gzip nor nginx may hold one back.
        request.META.pop("HTTP_ACCEPT_ENCODING", None)
        headers = {"X-Accel-Buffering": "no", "Cache-Control": "no-store"}
        return StreamingHttpResponse(messages, "application/octet-stream", headers=headers)


class ProposalsView(_Route):
    def post(self, request: Request) -> Response:
        sensor = current.snapshot()
        view, profile = _checked_view(request, sensor)
        return Response(propose(view, sensor.configuration, profile))

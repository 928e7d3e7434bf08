"""The targets that an admin has named. Their URLs are never shown."""

from typing import Any

from django.http import Http404
from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from bandwatch.monitoring.notices.courier import Courier
from bandwatch.monitoring.notices.messages import trial_message
from bandwatch.monitoring.project import project
from bandwatch.monitoring.targets import label
from bandwatch.service import current
from bandwatch.service.audit import events
from bandwatch.service.database import release_connection
from bandwatch.service.http.links import Links
from bandwatch.service.roles import IsAdmin


class TargetSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()


class TrialSerializer(serializers.Serializer[Any]):
    delivered = serializers.BooleanField(help_text="To all of its URLs.")
    failures = serializers.ListField(child=serializers.CharField())


class TargetsView(generics.ListAPIView[Any]):
    """The names that a watch's `notify` may hold."""

    serializer_class = TargetSerializer

    def get_queryset(self) -> Any:
        if getattr(self, "swagger_fake_view", False):
            return []
        return [{"name": name} for name in sorted(project().notification_targets())]


class TargetTestView(APIView):
    """Send a target one message now, and say what came of it."""

    permission_classes = (IsAdmin,)

    @extend_schema(request=None, responses=TrialSerializer)
    def post(self, request: Request, name: str) -> Response:
        if not (urls := tuple(project().notification_targets().get(name, ()))):
            raise Http404
        message = trial_message(name, Links.of(request).base_url)
        events.record(request.user, f"tested the target {name}")
        release_connection()
        with Courier(current.options().callback_timeout) as courier:
            errors = {label(urls, url): courier.send(url, message) for url in urls}
        failures = [f"{which}: {error}" for which, error in errors.items() if error]
        return Response({"delivered": not failures, "failures": failures})

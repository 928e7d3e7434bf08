"""IEEE 802.22.3 Annex B as a way to schedule a measurement."""

import secrets
from collections.abc import Mapping
from typing import Any

from drf_spectacular.utils import OpenApiResponse, extend_schema
from rest_framework import serializers
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from actions.recording.ieee.commands import read_command
from bandwatch.documents.errors import InvalidInputError
from bandwatch.service.http.parsers import JSONParser
from capabilities import current
from capabilities.commanding import choose_action
from scheduler.api.entries import ScheduleView
from scheduler.api.entry_serializers import EntrySerializer
from scheduler.api.result_serializers import IeeeTaskItemSerializer


class IeeeCommandSerializer(serializers.Serializer[Any]):
    examples = {
        "POST": {
            "ieee": [
                {"id": "012", "name": "Type", "value": {"Type": 1}},
                {"id": "014", "name": "Frequency domain", "value": {"Number_of_ffts": 100}},
            ]
        }
    }

    ieee = IeeeTaskItemSerializer(many=True, help_text="This list may also be posted on its own.")
    name = serializers.CharField(required=False, help_text="Made up if omitted.")
    action = serializers.CharField(required=False, help_text="Chosen by the type if omitted.")


class IeeeCommandView(ScheduleView):
    """Schedule the measurement that Annex B's class C describes, with class B's settings.

    Post the list of items, or an object with that list as `ieee` beside any fields of an entry.
    """

    http_method_names = ["post", "options"]
    parser_classes = (JSONParser,)

    @extend_schema(
        operation_id="ieee_command",
        request=IeeeCommandSerializer,
        responses={201: EntrySerializer, 204: OpenApiResponse(description="Valid; not stored.")},
    )
    def post(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        return self.add(_as_entry(request.data))


def _as_entry(body: Any) -> dict[str, Any]:
    fields = dict(body) if isinstance(body, Mapping) else {"ieee": body}
    named, extra = fields.get("action"), fields.get("parameters") or {}
    if not isinstance(named, str | None):
        raise ValidationError({"action": ["Expected an action's name."]})
    if not isinstance(extra, dict):
        raise ValidationError({"parameters": ["Expected an object."]})
    sensor = current.snapshot()
    try:
        command = read_command(fields.pop("ieee", None), sensor.definition)
        command = command._replace(parameters=command.parameters | extra)
        action, overrides = choose_action(command, sensor.configuration, named)
    except InvalidInputError as error:
        raise ValidationError({"ieee": list(map(str, error.problems))}) from None
    name = {"name": f"ieee-{secrets.token_hex(6)}"}
    return name | fields | {"action": action, "parameters": overrides}

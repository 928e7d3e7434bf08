"""The fields of a watch that need more than a type check."""

from itertools import pairwise
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.exceptions import ValidationError

from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.model import did_you_mean
from bandwatch.documents.quantities import Hertz, Level
from bandwatch.monitoring.project import project
from bandwatch.service.http.fields import QuantityField
from bandwatch.service.http.parsers import check_json

MOST_MASK_POINTS, MOST_TARGETS = 1000, 10
_NUMBER = {"type": "number"}


@extend_schema_field(
    {"oneOf": [_NUMBER, {"type": "array", "items": {"type": "array", "items": _NUMBER}}]}
)
class ThresholdField(serializers.JSONField):
    def to_internal_value(self, data: Any) -> Any:
        given: Any = super().to_internal_value(data)
        if not isinstance(given, list):
            return QuantityField(Level).to_internal_value(given)
        if not 2 <= len(given) <= MOST_MASK_POINTS:
            raise ValidationError(f"A mask has 2 to {MOST_MASK_POINTS} points.")
        mask = [_mask_point(number, point) for number, point in enumerate(given, 1)]
        if any(later[0] < earlier[0] for earlier, later in pairwise(mask)):
            raise ValidationError("A mask's frequencies must not fall.")
        return mask


def _mask_point(number: int, point: Any) -> list[float]:
    if isinstance(point, dict) and point.keys() == {"frequency", "level"}:
        point = [point["frequency"], point["level"]]
    if not isinstance(point, list) or len(point) != 2:
        raise ValidationError(f"Point {number}: expected [frequency, level].")
    try:
        return [
            QuantityField(kind).to_internal_value(value)
            for kind, value in zip((Hertz, Level), point, strict=True)
        ]
    except ValidationError as error:
        raise ValidationError(f"Point {number}: {error.args[0]}") from None


@extend_schema_field(
    {
        "type": "object",
        "properties": {"action": {"type": "string"}, "parameters": {"type": "object"}},
        "required": ["action"],
    }
)
class FollowUpField(serializers.JSONField):
    def to_internal_value(self, data: Any) -> Any:
        given: Any = super().to_internal_value(data)
        is_object = isinstance(given, dict) and given.keys() <= {"action", "parameters"}
        action, parameters = (
            (given.get("action"), given.get("parameters") or {}) if is_object else (None, None)
        )
        if not (isinstance(action, str) and isinstance(parameters, dict)):
            raise ValidationError(
                'Expected such as {"action": "iq", "parameters": {"duration_ms": 500}}.'
            )
        try:
            check_json(given)
            project().check_follow_up(action, parameters)
        except InvalidInputError as error:
            raise ValidationError(list(map(str, error.problems))) from None
        except ValueError as error:
            raise ValidationError(str(error)) from None
        return {"action": action, "parameters": parameters}


class NotifyField(serializers.ListField):
    child = serializers.CharField(max_length=50)

    def to_internal_value(self, data: Any) -> Any:
        names = super().to_internal_value([data] if isinstance(data, str) else data)
        if len(names) > MOST_TARGETS:
            raise ValidationError(f"Give at most {MOST_TARGETS} targets.")
        # One that has since left the configuration must not block another edit.
        known = [*project().notification_targets(), *getattr(self.parent.instance, "notify", ())]
        if unknown := next((name for name in names if name not in known), None):
            hint = (
                did_you_mean(unknown, known)
                or ". An admin names targets in configs/notifications.yml."
            )
            raise ValidationError(f"There is no target {unknown!r}{hint}")
        return list(dict.fromkeys(names))

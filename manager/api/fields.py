from typing import Any

from rest_framework import serializers

MOST_TAGS = 50


class TagsField(serializers.ListField):
    """In lower case, so that a campaign finds a sensor however each was typed."""

    child = serializers.RegexField(
        r"^[\w.:-]+$",
        max_length=50,
        error_messages={"invalid": "Use only letters, digits and _ - . :"},
    )

    def __init__(self, **options: Any) -> None:
        super().__init__(required=False, max_length=MOST_TAGS, **options)

    def to_internal_value(self, data: Any) -> Any:
        return list(dict.fromkeys(tag.lower() for tag in super().to_internal_value(data)))

"""The OpenAPI schema, with the errors that any operation can give, fit for client generators."""

from typing import Any

from drf_spectacular.openapi import AutoSchema

_ERROR = {
    "type": "object",
    "description": "A `detail`, or a list of messages for each field at fault.",
    "properties": {"detail": {"type": "string"}},
}
_ERRORS = {
    "400": "The request is not valid.",
    "401": "The token is missing or unknown.",
    "403": "This role may not do this.",
    "404": "There is no such thing.",
    "413": "The body is too large.",
    "503": "The database is away. Try again.",
}


class Schema(AutoSchema):
    def map_parsers(self) -> list[str]:
        """Forms are accepted too, but generated clients break on a choice of bodies."""
        return ["application/json"]

    def get_operation(self, *arguments: Any, **options: Any) -> dict[str, Any] | None:
        operation = super().get_operation(*arguments, **options)
        if operation:
            for response in operation["responses"].values():
                _describe_files(response.get("content", {}))
            operation["responses"] |= {
                code: {"description": text, "content": {"application/json": {"schema": _ERROR}}}
                for code, text in _ERRORS.items()
            }
        return operation


def _describe_files(content: dict[str, Any]) -> None:
    """Generators hand over text as a string, and know bytes by only one media type."""
    for media_type in content:
        if media_type.startswith("text/"):
            content[media_type] = {"schema": {"type": "string"}}
    if "application/x-tar" in content:
        content["application/octet-stream"] = content["application/x-tar"]

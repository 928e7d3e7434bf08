"""The OpenAPI schema, with the errors that any operation can give."""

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
    def get_operation(self, *arguments: Any, **options: Any) -> dict[str, Any] | None:
        operation = super().get_operation(*arguments, **options)
        if operation:
            operation["responses"] |= {
                code: {"description": text, "content": {"application/json": {"schema": _ERROR}}}
                for code, text in _ERRORS.items()
            }
        return operation

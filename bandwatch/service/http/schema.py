"""The OpenAPI schema, with the errors that any operation can give, fit for client generators."""

import re
from typing import Any

from django.utils.text import camel_case_to_spaces
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.plumbing import get_doc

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
_VERBS = {"POST": "Add", "PUT": "Replace", "PATCH": "Change", "DELETE": "Delete"}


class Schema(AutoSchema):
    """A serializer gives its example bodies as `examples`, by method. A view may give others."""

    def get_summary(self) -> str:
        """A view's first sentence says what GET gives, or what its only method does."""
        is_described = self.method == "GET" or not hasattr(self.view, "get")
        if is_described or get_doc(getattr(self.view, self.method.lower())):
            return re.split(r"\.(?:\s|$)", self.get_description())[0].replace("`", "")
        serializer = type(self._get_serializer()).__name__.removesuffix("Serializer")
        noun = camel_case_to_spaces(serializer)
        return f"{_VERBS[self.method]} {'an' if noun[0] in 'aeio' else 'a'} {noun}"

    def _example(self) -> Any:
        """Swagger would make one up from every field, which no route accepts."""
        serializer = self.get_request_serializer()
        if isinstance(serializer, dict):
            serializer = serializer["application/json"]
        examples = getattr(self.view, "examples", None) or getattr(serializer, "examples", {})
        return examples.get(self.method, examples.get("POST"))

    def map_parsers(self) -> list[str]:
        """Forms are accepted too, but generated clients break on a choice of bodies."""
        return ["application/json"]

    def get_operation(self, *arguments: Any, **options: Any) -> dict[str, Any] | None:
        operation = super().get_operation(*arguments, **options)
        if operation:
            if "requestBody" in operation and (example := self._example()):
                operation["requestBody"]["content"]["application/json"]["example"] = example
            for response in operation["responses"].values():
                _describe_files(response.get("content", {}))
            operation["responses"] |= {
                code: {"description": text, "content": {"application/json": {"schema": _ERROR}}}
                for code, text in _ERRORS.items()
            }
            # From the web server itself, and so not in JSON.
            operation["responses"]["414"] = {"description": "The address is too long."}
        return operation


def _describe_files(content: dict[str, Any]) -> None:
    """Generators hand over text as a string, and know bytes by only one media type."""
    for media_type in content:
        if media_type.startswith("text/"):
            content[media_type] = {"schema": {"type": "string"}}
    if "application/x-tar" in content:
        content["application/octet-stream"] = content["application/x-tar"]

from typing import Any

from rest_framework.pagination import LimitOffsetPagination
from rest_framework.response import Response

from bandwatch.service.http.near_misses import query_warnings


class Pagination(LimitOffsetPagination):
    max_limit = 1000
    limit_query_description = f"Rows in a page: 10 by default, and at most {max_limit}."

    def get_paginated_response(self, data: Any) -> Response:
        response = super().get_paginated_response(data)
        if warnings := query_warnings(self.request):
            # First, where a reader sees them.
            response.data = {"warnings": warnings, **response.data}
        return response

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        page = super().get_paginated_response_schema(schema)
        page["properties"]["warnings"] = {
            "type": "array",
            "items": {"type": "string"},
            "description": "About misspelt keys in the query. Absent if there are none.",
        }
        return page

from typing import Any

from rest_framework.filters import OrderingFilter


class StableOrdering(OrderingFilter):
    """Ties go by id, so that paging neither skips nor repeats a row."""

    def get_ordering(self, request: Any, queryset: Any, view: Any) -> Any:
        ordering = super().get_ordering(request, queryset, view)
        if not ordering or ordering[0].lstrip("-") == "task_id":
            return ordering
        return [*ordering, "-id" if ordering[0].startswith("-") else "id"]

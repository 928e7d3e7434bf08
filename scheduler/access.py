"""Who may change an entry, and who may read its results."""

from typing import TYPE_CHECKING, Any

from django.db.models import Q
from rest_framework.permissions import SAFE_METHODS, IsAuthenticated
from rest_framework.request import Request

from bandwatch.service.roles import is_admin, may_schedule

if TYPE_CHECKING:
    from rest_framework.views import APIView

    from scheduler.models import ScheduleEntry


def may_change(user: Any, entry: "ScheduleEntry") -> bool:
    return is_admin(user) or (may_schedule(user) and entry.owner_id == user.pk)


def may_read_results(user: Any, entry: "ScheduleEntry") -> bool:
    open_to_role = not entry.roles or user.role in entry.role_list
    return open_to_role or is_admin(user) or entry.owner_id == user.pk


def results_readable_by(user: Any, prefix: str = "") -> Q:
    """`may_read_results` as a filter on entries, or on whatever reaches them through `prefix`."""
    if is_admin(user):
        return Q()
    conditions = {"roles": "", "roles__contains": user.role, "owner": user}
    return Q(*((prefix + name, value) for name, value in conditions.items()), _connector=Q.OR)


class MayChangeEntry(IsAuthenticated):
    message = "Viewers only read, and operators change only their own entries and results."

    def has_permission(self, request: Request, view: "APIView") -> bool:
        reads = request.method in SAFE_METHODS
        return super().has_permission(request, view) and (reads or may_schedule(request.user))

    def has_object_permission(self, request: Request, view: "APIView", obj: Any) -> bool:
        return request.method in SAFE_METHODS or may_change(request.user, obj)


class MayReadResults(IsAuthenticated):
    message = "This entry's results are limited to other roles."

    def has_object_permission(self, request: Request, view: "APIView", obj: Any) -> bool:
        return may_read_results(request.user, obj)

"""What a user may do, and whose results they may read."""

from typing import TYPE_CHECKING, Any

from django.db import models
from django.db.models import Q
from rest_framework.permissions import SAFE_METHODS, IsAuthenticated
from rest_framework.request import Request

if TYPE_CHECKING:
    from rest_framework.views import APIView


class Role(models.TextChoices):
    VIEWER = "viewer"
    OPERATOR = "operator"
    ADMIN = "admin"


ROLE_NAMES = Role.values


def is_admin(user: Any) -> bool:
    return getattr(user, "role", None) == Role.ADMIN


def may_schedule(user: Any) -> bool:
    return getattr(user, "role", None) in (Role.OPERATOR, Role.ADMIN)


def readable_by(user: Any, prefix: str = "") -> Q:
    """A filter on rows with an `owner` and `roles`, or on what reaches them through `prefix`."""
    if is_admin(user):
        return Q()
    conditions = {"roles": "", "roles__contains": user.role, "owner": user}
    return Q(*((prefix + name, value) for name, value in conditions.items()), _connector=Q.OR)


def may_read(user: Any, row: Any) -> bool:
    """The same for one row."""
    is_open = not row.roles or user.role in row.roles.split()
    return is_open or is_admin(user) or row.owner_id == user.pk


def may_change(user: Any, row: Any) -> bool:
    return is_admin(user) or (may_schedule(user) and row.owner_id == user.pk)


class IsAdmin(IsAuthenticated):
    message = "Only an admin may do this."

    def has_permission(self, request: Request, view: "APIView") -> bool:
        return is_admin(request.user)


class AdminsWrite(IsAuthenticated):
    message = IsAdmin.message

    def has_permission(self, request: Request, view: "APIView") -> bool:
        reads = request.method in SAFE_METHODS
        return super().has_permission(request, view) and (reads or is_admin(request.user))


class OperatorsWrite(IsAuthenticated):
    message = "Viewers only read."

    def has_permission(self, request: Request, view: "APIView") -> bool:
        reads = request.method in SAFE_METHODS
        return super().has_permission(request, view) and (reads or may_schedule(request.user))


class OwnersWrite(OperatorsWrite):
    message = "Viewers only read, and operators change only their own entries, results and watches."

    def has_object_permission(self, request: Request, view: "APIView", obj: Any) -> bool:
        return request.method in SAFE_METHODS or may_change(request.user, obj)


class MayReadResults(IsAuthenticated):
    message = "This entry's results are limited to other roles."

    def has_object_permission(self, request: Request, view: "APIView", obj: Any) -> bool:
        return may_read(request.user, obj)

"""What a user may do at all. Everyone who is logged in may read."""

from typing import TYPE_CHECKING, Any

from django.db import models
from rest_framework.permissions import IsAuthenticated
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


class IsAdmin(IsAuthenticated):
    message = "Only an admin may do this."

    def has_permission(self, request: Request, view: "APIView") -> bool:
        return is_admin(request.user)

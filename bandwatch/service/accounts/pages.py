"""Users, their tokens and passwords. The pages only read: every change goes through the API."""

from collections.abc import Callable
from typing import Any

from django.core.paginator import Paginator
from django.db.models import Count
from django.shortcuts import get_object_or_404
from rest_framework.request import Request
from rest_framework.response import Response

from bandwatch.service.accounts.models import User
from bandwatch.service.accounts.views import IsAdminOrSelf, tokens_of
from bandwatch.service.frame.views import FramedPage
from bandwatch.service.roles import ROLE_NAMES, IsAdmin

PAGE_SIZE = 50


class _Page(FramedPage):
    site_name: Callable[[], str] = str

    def show(self, template: str, **context: Any) -> Response:
        shared = {"site_name": self.site_name(), "roles": ROLE_NAMES}
        return Response(shared | context, template_name=f"accounts/{template}.html")


class UsersPage(_Page):
    permission_classes = (IsAdmin,)

    def get(self, request: Request) -> Response:
        users = User.objects.annotate(token_count=Count("tokens")).order_by("username")
        page = Paginator(users, PAGE_SIZE).get_page(request.query_params.get("page"))
        return self.show("users", page=page)


class UserPage(_Page):
    """The caller's own, unless the address names another."""

    permission_classes = (IsAdminOrSelf,)

    def get(self, request: Request, id: int | None = None) -> Response:
        person = get_object_or_404(User, pk=request.user.pk if id is None else id)
        is_self = person == request.user
        return self.show("user", person=person, is_self=is_self, tokens=tokens_of(person))

from typing import Any

from django.contrib.auth import SESSION_KEY, update_session_auth_hash
from django.db import transaction
from django.db.models import QuerySet
from django.db.models.functions import Left
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import generics, status
from rest_framework.exceptions import PermissionDenied
from rest_framework.permissions import IsAuthenticated
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import BaseSerializer
from rest_framework.views import APIView

from bandwatch.service.accounts.models import Token, User
from bandwatch.service.accounts.serializers import TokenSerializer, UserSerializer
from bandwatch.service.audit import events
from bandwatch.service.http.middleware import holds_secret
from bandwatch.service.roles import IsAdmin, is_admin

# A token is known by the start of its hash, which gives nothing of it away.
TOKEN_ID_LENGTH = 16


class IsAdminOrSelf(IsAuthenticated):
    message = "Only an admin may see or change another user."

    def has_permission(self, request: Request, view: APIView) -> bool:
        is_self = view.kwargs.get("id", request.user.pk) == request.user.pk
        return super().has_permission(request, view) and (is_self or is_admin(request.user))


class UsersView(generics.ListCreateAPIView[User]):
    """Everyone who may log in. A new user's token is in the reply, and nowhere else."""

    queryset = User.objects.all()
    serializer_class = UserSerializer
    permission_classes = (IsAdmin,)

    @transaction.atomic
    def perform_create(self, serializer: BaseSerializer[User]) -> None:
        holds_secret(self.request)
        user = serializer.save()
        events.record(self.request.user, f"created the {user.role} {user}")

    def get_success_headers(self, data: Any) -> dict[str, str]:
        return {"Location": data["self"]}


class MeView(generics.RetrieveUpdateAPIView[User]):
    """The caller."""

    queryset = User.objects.all()
    serializer_class = UserSerializer
    permission_classes = (IsAdminOrSelf,)

    @property
    def examples(self) -> dict[str, Any] | None:
        """Only an admin may change their own name, so the example keeps it."""
        name = getattr(getattr(self.request, "user", None), "username", "") or "maria"
        change = UserSerializer.examples["PATCH"]
        return {"PUT": {"username": name} | change, "PATCH": change}

    def get_object(self) -> User:
        return get_object_or_404(User, pk=self.kwargs.get("id", self.request.user.pk))

    def perform_update(self, serializer: BaseSerializer[User]) -> None:
        given, before = serializer.validated_data, serializer.instance
        changed = [name for name, value in given.items() if getattr(before, name) != value]
        changed = [name for name in changed if name != "password" or given[name]]
        user = serializer.save()
        if user == self.request.user and self.request.session.get(SESSION_KEY):
            update_session_auth_hash(self.request, user)
        if changed:
            events.record(self.request.user, f"changed the user {user}: {', '.join(changed)}")


class UserView(MeView, generics.DestroyAPIView[User]):
    """One user. A deleted user's entries stay, for admins to look after."""

    examples = None

    def perform_destroy(self, instance: User) -> None:
        if instance == self.request.user:
            raise PermissionDenied("Only another admin may delete you.")
        instance.delete()
        events.record(self.request.user, f"deleted the user {instance}")


def tokens_of(user: User) -> QuerySet[Any]:
    tokens: QuerySet[Any] = Token.objects.annotate(token_id=Left("digest", TOKEN_ID_LENGTH))
    return tokens.filter(user=user).order_by("created")


class _TokensOfUser(generics.GenericAPIView[Any]):
    queryset = Token.objects.none()
    serializer_class = TokenSerializer
    permission_classes = (IsAdminOrSelf,)

    def owner(self) -> User:
        return get_object_or_404(User, pk=self.kwargs["id"])

    def get_queryset(self) -> QuerySet[Any]:
        return tokens_of(self.owner())


class TokensView(_TokensOfUser, generics.ListAPIView[Any]):
    """A user's tokens. POST issues another, and shows it once."""

    @extend_schema(summary="Issue a token", request=None, responses={201: TokenSerializer})
    def post(self, request: Request, id: int) -> Response:
        holds_secret(request)
        token = self.owner().issue_token()
        issued = self.get_queryset().get(digest=Token.digest_of(token))
        issued.token = token
        events.record(request.user, f"issued the token {issued.token_id} to {issued.user}")
        return Response(self.get_serializer(issued).data, status.HTTP_201_CREATED)


class TokenView(_TokensOfUser, generics.RetrieveDestroyAPIView[Any]):
    """One token. DELETE revokes it."""

    lookup_field = "token_id"

    def perform_destroy(self, instance: Any) -> None:
        instance.delete()
        events.record(
            self.request.user, f"revoked the token {instance.token_id} of {instance.user}"
        )

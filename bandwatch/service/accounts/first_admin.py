"""The first admin, and tokens from the command line."""

import secrets

from django.db import transaction

from bandwatch.documents.errors import InvalidInputError
from bandwatch.service.accounts.models import User
from bandwatch.service.audit.models import Event
from bandwatch.service.roles import Role

ADMIN = "admin"


def first_admin() -> User | None:
    """Its password is blank, and matches nothing, until one has been made and shown."""
    if not User.objects.exists():
        User.objects.create(username=ADMIN, role=Role.ADMIN, password="")
    return User.objects.filter(username=ADMIN, password="").first()


@transaction.atomic
def announce_admin() -> None:
    if admin := first_admin():
        password = secrets.token_urlsafe(15).replace("-", "x")
        admin.set_password(password)
        admin.save()
        print(
            "These are shown only once:",
            f"  Username: {ADMIN}",
            f"  Password: {password}",
            f"  Token:    {admin.issue_token()}",
            sep="\n",
            flush=True,
        )


@transaction.atomic
def issue_token(username: str) -> str:
    first_admin()
    user = User.objects.filter(username=username, is_active=True).first()
    if user is None:
        raise InvalidInputError.about(username, "there is no active user of this name")
    Event.objects.create(actor="command line", message=f"issued a token to {user}")
    return user.issue_token()

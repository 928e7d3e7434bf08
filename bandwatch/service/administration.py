"""Issue tokens, and run Django's commands."""

from collections.abc import Callable, Sequence

from django.core.management import execute_from_command_line

from bandwatch.service.options import ServiceOptions
from bandwatch.service.startup import exclusively

# These look at the migrations as they are, or need no database.
_WITHOUT_UPGRADE = {"check", "help", "makemigrations", "migrate", "showmigrations", "spectacular"}


def print_token(options: ServiceOptions, username: str) -> None:
    # Models can be imported only once Django has started.
    from bandwatch.service.accounts import first_admin

    with exclusively(options):
        print(first_admin.issue_token(username))


def manage(words: Sequence[str], start: Callable[..., object]) -> None:
    command = next(iter(words), "help")
    start("manage", upgrade=command not in _WITHOUT_UPGRADE and not command.startswith("-"))
    execute_from_command_line(["manage.py", *words])

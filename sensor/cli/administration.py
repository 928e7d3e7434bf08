"""Issue tokens, and run Django's commands.

Models can be imported only once Django has started, hence the import inside a function.
"""

from argparse import Namespace

from django.core.management import execute_from_command_line

from sensor.cli.startup import exclusively, start_django

# These look at the migrations as they are, or need no database.
_WITHOUT_UPGRADE = {"check", "help", "makemigrations", "migrate", "showmigrations", "spectacular"}


def token(arguments: Namespace) -> None:
    options = start_django("token")
    from sensor.cli import first_run

    with exclusively(options):
        print(first_run.issue_token(arguments.user))


def manage(arguments: Namespace) -> None:
    command = next(iter(arguments.words), "help")
    start_django("manage", upgrade=command not in _WITHOUT_UPGRADE and not command.startswith("-"))
    execute_from_command_line(["manage.py", *arguments.words])

"""Issue tokens, and run Django's commands.

Models can be imported only once Django has started, hence the import inside a function.
"""

import sys
from argparse import Namespace

from django.core.management import execute_from_command_line

from bandwatch.service.startup import exclusively
from capabilities.options import read_options
from sensor.cli.startup import start_django

# These look at the migrations as they are, or need no database.
_WITHOUT_UPGRADE = {"check", "help", "makemigrations", "migrate", "showmigrations", "spectacular"}


def token(arguments: Namespace) -> None:
    home = read_options().folders
    # Not for a script, which may read both streams.
    if sys.stderr.isatty() and not home.configs.exists():
        print(f"bandwatch: there was no sensor in {home.path}; setting one up", file=sys.stderr)
    options = start_django("token")
    from bandwatch.service.accounts import first_admin

    with exclusively(options):
        print(first_admin.issue_token(arguments.user))


def manage(arguments: Namespace) -> None:
    command = next(iter(arguments.words), "help")
    start_django("manage", upgrade=command not in _WITHOUT_UPGRADE and not command.startswith("-"))
    execute_from_command_line(["manage.py", *arguments.words])

"""Issue tokens, and run Django's commands."""

import sys
from argparse import Namespace

from bandwatch.service import administration
from capabilities.options import read_options
from sensor.cli.startup import start_django


def token(arguments: Namespace) -> None:
    home = read_options().folders
    # Not for a script, which may read both streams.
    if sys.stderr.isatty() and not home.configs.exists():
        print(f"bandwatch: there was no sensor in {home.path}; setting one up", file=sys.stderr)
    administration.print_token(start_django("token"), arguments.user)


def manage(arguments: Namespace) -> None:
    administration.manage(arguments.words, start_django)

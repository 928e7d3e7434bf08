"""Issue tokens, and run Django's commands."""

from argparse import Namespace

from bandwatch.service import administration
from bandwatch.service.wrong_home import check_home
from capabilities.options import read_options
from sensor.cli.startup import start_django


def token(arguments: Namespace) -> None:
    check_home(read_options())
    administration.print_token(start_django("token"), arguments.user)


def manage(arguments: Namespace) -> None:
    administration.manage(arguments.words, start_django)

"""`bandwatch join` and `bandwatch leave`.

Models can be imported only once Django has started, hence the imports inside functions.
"""

from argparse import Namespace
from pathlib import Path

from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.files import read_text
from bandwatch.service.wrong_home import check_home
from capabilities.options import read_options
from sensor.cli.startup import start_django

ACTOR = "command line"


def join(arguments: Namespace) -> None:
    check_home(read_options())
    start_django("join")
    from bandwatch.service.accounts.first_admin import first_admin
    from sensor.link import association

    # In a new home, before the manager's account can be taken for a first user.
    first_admin()
    allowed = {}
    if (megabytes := arguments.megabytes_per_day) is not None:
        if not 0.1 <= megabytes <= 1e9:
            raise InvalidInputError.about("--megabytes-per-day", "must be at least 0.1")
        allowed["megabytes_per_day"] = megabytes
    authority = read_text(Path(arguments.ca)) if arguments.ca else ""
    link = association.join(
        arguments.url,
        arguments.code,
        ACTOR,
        insecure=arguments.insecure,
        authority=authority,
        **allowed,
    )
    print(
        f"This sensor has joined {link.url} as {link.name}, with the identifier {link.identifier}."
    )


def leave(arguments: Namespace) -> None:
    check_home(read_options())
    start_django("leave")
    from sensor.link import association

    undelivered = association.leave(ACTOR)
    print("This sensor has left its manager, whose entries have stopped. Their results stay here.")
    if undelivered:
        print(f"The manager never got {undelivered} of them.")

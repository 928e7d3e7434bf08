"""When to try again, whatever the clock does meanwhile."""

from collections.abc import Callable
from datetime import datetime, timedelta

from django.db.models import Q

FIRST_DELAY, LONGEST_DELAY = timedelta(seconds=2), timedelta(minutes=10)
# A refusal or two may be the messages' own fault. More are the server's.
TOLERATED_REFUSALS = 2
# A server that has not been called for this long starts with a clean record.
FORGET_AFTER = timedelta(days=7)

Clock = Callable[[], datetime]


def back_off(failures: int, longest: timedelta = LONGEST_DELAY) -> timedelta:
    return min(FIRST_DELAY * (1 << min(failures - 1, 20)), longest) if failures > 0 else timedelta()


def has_passed(field: str, now: datetime, longest: timedelta = LONGEST_DELAY) -> Q:
    """A wait that ends further off than any that we set means that the clock has stepped back."""
    implausible = now + longest + timedelta(hours=2)
    return Q((f"{field}__lte", now)) | Q((f"{field}__gt", implausible))

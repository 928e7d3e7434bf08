"""A day's bytes."""

import math
from datetime import datetime, timedelta

from bandwatch.service.options import MEGABYTE
from sensor.link.models import Link
from sensor.link.overheads import CONNECTION_BYTES, KEPT_S, TLS_BYTES

# What asking for news takes, and a report, on the wire.
POLL_BYTES, REPORT_BYTES = 600, 3000
REPORT_S, DAY_S = 600, 86_400
# Keeping in touch gets no more than this share of a budget.
KEEPING_IN_TOUCH_SHARE = 0.4


def slowness(link: Link, poll_s: float) -> float:
    """By how much a small budget stretches the times between polls and between reports."""
    if link.megabytes_per_day is None:
        return 1
    allowed = KEEPING_IN_TOUCH_SHARE * link.megabytes_per_day * MEGABYTE
    enough = max(_keeping_in_touch(poll_s, 1) / allowed, 1)
    # That may be so seldom that each poll needs a new connection, which costs ten polls more.
    return enough * max(_keeping_in_touch(poll_s, enough) / allowed, 1)


def _keeping_in_touch(poll_s: float, slowness: float) -> float:
    connecting = (CONNECTION_BYTES + TLS_BYTES) * (poll_s * slowness >= KEPT_S)
    return DAY_S / slowness * ((POLL_BYTES + connecting) / poll_s + REPORT_BYTES / REPORT_S)


def left_for_results(link: Link, poll_s: float, now: datetime) -> float:
    """In bytes, once enough has been put aside to keep in touch until midnight UTC."""
    if link.megabytes_per_day is None:
        return math.inf
    midnight = now.replace(hour=0, minute=0, second=0, microsecond=0) + timedelta(days=1)
    share_left = (midnight - now) / timedelta(days=1)
    aside = _keeping_in_touch(poll_s, slowness(link, poll_s)) * share_left
    return link.megabytes_per_day * MEGABYTE - spent(link, now) - aside


def spent(link: Link, now: datetime) -> int:
    return link.bytes_that_day if link.day == now.date() else 0


def spend(link: Link, count: int, now: datetime) -> None:
    link.bytes_that_day, link.day = spent(link, now) + count, now.date()

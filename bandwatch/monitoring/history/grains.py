"""The lengths of time that summaries cover, in seconds. Each is a multiple of the one before."""

from datetime import UTC, datetime, timedelta

HOUR, DAY = 3600, 86_400
GRAINS = (10, 60, 600, HOUR, 6 * HOUR, DAY, 4 * DAY, 16 * DAY, 64 * DAY, 256 * DAY)
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def floor(moment: datetime, seconds: float) -> datetime:
    return moment - (moment - EPOCH) % timedelta(seconds=seconds)


def ceiling(moment: datetime, seconds: float) -> datetime:
    return moment + (EPOCH - moment) % timedelta(seconds=seconds)

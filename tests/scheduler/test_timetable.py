"""The corners that the model of the scheduler does not reach: a clock set back, and one-shots."""

from datetime import timedelta

import pytest

from scheduler.timetable import EntryState, Timetable, owed_after_edit
from tests.support.world import at

HOUR = 3_600_000


def every(seconds, start=0, stop=None):
    return Timetable(at(start), seconds and timedelta(seconds=seconds), at(stop))


@pytest.mark.parametrize(
    ("timetable", "owed", "served", "now", "expected"),
    [
        pytest.param(every(1), 6000, 5000, -HOUR + 1, -HOUR + 1000, id="far back"),
        pytest.param(every(60), 120_000, 60_000, 0, 120_000, id="by one interval"),
        pytest.param(every(1), -HOUR, 5000, -HOUR + 9500, -HOUR, id="already overdue"),
        pytest.param(every(1, start=HOUR), HOUR, 5000, -HOUR, HOUR, id="given a new start"),
    ],
)
def test_what_is_owed_after_the_clock_is_set_back(timetable, owed, served, now, expected):
    assert timetable.rewound(at(owed), at(served), at(now)) == at(expected)


@pytest.mark.parametrize(
    ("before", "timetable", "now", "expected"),
    [
        pytest.param(
            (every(1), False, None, 5000),
            every(1),
            -HOUR + 1,
            -HOUR + 1000,
            id="resumed in the past",
        ),
        pytest.param(
            (every(1), True, -HOUR, 5000), every(7), -HOUR, -HOUR + 2000, id="edited in the past"
        ),
        pytest.param(
            (every(None), False, None, HOUR), every(None), 500, 0, id="run again in the past"
        ),
        pytest.param(
            (every(5), True, 10_000, 5000), every(None), 6000, 10_000, id="made a one-shot"
        ),
        pytest.param(
            (every(5), True, 10_000, 5000), every(None, stop=9000), 6000, None, id="and stopped"
        ),
        pytest.param(
            (every(None), True, None, 0), every(None, stop=9000), 500, None, id="edited as it runs"
        ),
    ],
)
def test_what_is_owed_after_an_edit(before, timetable, now, expected):
    standing = EntryState(*before[:2], *map(at, before[2:]))
    assert owed_after_edit(standing, timetable, True, at(now)) == at(expected)

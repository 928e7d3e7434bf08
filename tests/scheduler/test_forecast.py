from datetime import timedelta
from itertools import islice, product

from hypothesis import given, settings
from hypothesis import strategies as st

from scheduler.forecast import first_collision, slots_of
from scheduler.models import ScheduleEntry
from tests.support.world import at, since_epoch


def entry(start, interval, length, stop=None):
    return ScheduleEntry(
        start=at(start),
        next_slot=at(start),
        interval=interval,
        stop=at(stop),
        expected_seconds=length / 1000,
    )


shapes = st.tuples(st.integers(0, 20_000), st.none() | st.integers(1, 12), st.integers(1, 999))


@settings(max_examples=300)
@given(shapes, shapes)
def test_the_first_collision_is_the_one_that_brute_force_finds(one, other):
    def runs(start, interval, length):
        return [(slot, slot + length) for slot in range(start, 400_000, 1000 * (interval or 999))]

    overlaps = [
        max(a, c) for (a, b), (c, d) in product(runs(*one), runs(*other)) if a < d and c < b
    ]
    found = first_collision(entry(*one), entry(*other), at(0))
    assert (found and since_epoch(found)) == min(overlaps, default=None)


def test_overdue_slots_collapse_and_the_stop_ends_them():
    slots = slots_of(entry(0, 2, 1, stop=10_000), at(5000))
    assert list(map(since_epoch, islice(slots, 9))) == [4000, 6000, 8000]
    assert list(slots_of(entry(0, 2, 1, stop=10_000), at(0) + timedelta(days=1))) == []

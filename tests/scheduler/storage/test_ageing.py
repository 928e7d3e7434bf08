from datetime import UTC, datetime, timedelta

import pytest

from scheduler.storage import ageing

START, WEEK, YEAR = datetime(2030, 1, 1, tzinfo=UTC), timedelta(days=7), timedelta(days=365)


class Mast:
    """Makes a result each hour, and keeps it for a week."""

    def __init__(self, path):
        self.path, self.hours, self.uptime_s, self.boots = path, 0, 0, 0
        self.clock_error, self.stamps = timedelta(), {}

    def run(self, hours):
        for _ in range(hours):
            self.hours, self.uptime_s = self.hours + 1, self.uptime_s + 3600
            wall = START + timedelta(hours=self.hours) + self.clock_error
            self.stamps[self.hours] = wall
            now = ageing.Moment(wall=wall, uptime_s=self.uptime_s, boot=str(self.boots))
            for after, last, before in ageing.cutoffs(self.path, WEEK, now, self.hours):
                old = [
                    k for k, stamp in self.stamps.items() if after < k <= last and stamp < before
                ]
                for key in old:
                    del self.stamps[key]
        return self

    def boot(self, clock_moved):
        self.boots, self.uptime_s = self.boots + 1, 0
        self.clock_error += clock_moved

    @property
    def has_the_last_week(self):
        return set(range(self.hours - 167, self.hours + 1)) <= self.stamps.keys()


@pytest.fixture
def mast(tmp_path):
    return Mast(tmp_path / "clock.json").run(200)


def test_a_steady_clock_keeps_exactly_the_limit(mast):
    assert sorted(mast.stamps) == list(range(200 - 168, 201))


@pytest.mark.parametrize("reboots", [False, True])
def test_a_jump_forward_deletes_nothing_early_and_holds_nothing_long(mast, reboots):
    mast.boot(YEAR) if reboots else setattr(mast, "clock_error", YEAR)
    for _ in range(30):
        assert mast.run(7).has_the_last_week
        assert len(mast.stamps) <= 171


def test_a_false_jump_that_is_put_right_again_loses_nothing(mast):
    mast.clock_error = YEAR
    mast.run(30)
    mast.clock_error = timedelta()
    assert all(mast.run(10).has_the_last_week for _ in range(25))


def test_what_was_measured_in_1970_is_kept_once_the_clock_is_set(mast):
    mast.boot(-60 * YEAR)
    mast.run(30)
    mast.clock_error = timedelta()
    assert all(mast.run(10).has_the_last_week for _ in range(25))
    assert len(mast.stamps) == 169


def test_a_night_switched_off_counts_as_age(mast):
    mast.boot(timedelta(hours=12))
    assert len(mast.run(1).stamps) == 169 - 12


def test_a_jump_of_hours_is_not_believed_under_a_limit_of_hours(tmp_path):
    def cutoff(hours_ahead):
        now = ageing.Moment(wall=START + timedelta(hours=hours_ahead), uptime_s=0, boot="one")
        return ageing.cutoffs(tmp_path / "clock.json", timedelta(hours=6), now, 1)[0]

    assert cutoff(0) == cutoff(12) == (0, 1, START - timedelta(hours=6))


def test_a_damaged_record_of_the_clock_does_not_stop_retention(mast):
    mast.path.write_bytes(b"")
    assert sorted(mast.run(10).stamps) == list(range(210 - 168, 211))


def test_a_false_jump_that_is_put_right_again_holds_no_earlier_result_longer(mast):
    mast.clock_error = YEAR
    mast.run(30)
    mast.clock_error = timedelta()
    assert min(mast.run(10).stamps) == 240 - 168

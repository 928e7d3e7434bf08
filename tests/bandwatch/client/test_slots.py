from datetime import UTC, datetime, timedelta

from bandwatch.client import Entry, Fleet, Result

START = datetime(2030, 1, 1, tzinfo=UTC)


class Sensor:
    """Has measured the slots at these minutes, and measures those `to_come` as it is asked."""

    def __init__(self, *minutes, to_come=(), start=START):
        self.minutes, self.to_come, self.start = [*minutes], [*to_come], start

    def entry(self, name):
        fields = {"name": name, "action": "iq", "priority": 10, "start": self.start}
        return Entry(**fields, interval=60, is_active=bool(self.to_come))

    def result(self, name, task_id):
        slot = self.start + timedelta(minutes=self.minutes[task_id - 1])
        return Result(entry=name, task_id=task_id, status="success", scheduled=slot, started=slot)

    def wait(self, name, timeout):
        return self.result(name, len(self.minutes))

    def latest_results(self, name, count, metadata):
        latest = [self.result(name, task) for task in range(len(self.minutes), 0, -1)]
        self.minutes += [self.to_come.pop(0)] if self.to_come else []
        return latest[:count]


def test_the_last_slot_that_all_measured_is_compared_and_who_missed_one_is_named():
    answers = Fleet({"north": Sensor(0, 1, 2), "south": Sensor(0, 1)}).wait("band")
    assert [each.scheduled.minute for each in answers.values()] == [1, 1]
    assert [each.warnings for each in answers.values()] == [
        [],
        ["missed_slot: it missed the slot at 2030-01-01T00:02:00.000Z"],
    ]


def test_a_sensor_that_is_only_behind_is_waited_for():
    answers = Fleet({"north": Sensor(1), "south": Sensor(0, to_come=[1, 2])}).wait("band")
    assert [(each.task_id, each.scheduled.minute) for each in answers.values()] == [(1, 1), (2, 1)]
    assert "00:00:00" in answers["north"].warnings[0]
    assert answers["south"].warnings == []


def test_a_sensor_with_no_slot_in_common_gives_an_error_and_no_other_result():
    answers = Fleet({"a": Sensor(1), "b": Sensor(1), "c": Sensor(0)}).wait("band")
    assert "missed the slot at 2030-01-01T00:01:00" in str(answers["c"])
    assert answers["a"].scheduled == answers["b"].scheduled


def test_entries_with_starts_of_their_own_keep_their_own_results():
    late = START + timedelta(seconds=7)
    answers = Fleet({"a": Sensor(0), "b": Sensor(0, start=late)}).wait("band")
    assert [each.scheduled for each in answers.values()] == [START, late]

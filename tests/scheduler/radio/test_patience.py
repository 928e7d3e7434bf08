import itertools
import subprocess
import sys

import pytest

from scheduler.radio.patience import Patience, is_at_work
from tests.support.live import eventually


def seconds_until_run_out(busy, looks):
    now = [0.0]
    patience = Patience(7, lambda: busy, lambda: now[0])
    for interval in itertools.cycle(looks):
        now[0] += interval
        if patience.has_run_out():
            break
    return now[0]


def test_an_idle_process_gets_the_time_stated():
    assert seconds_until_run_out(False, [0.5]) == 7.5


def test_a_busy_one_gets_ten_times_as_long_but_not_for_ever():
    assert seconds_until_run_out(True, [0.5]) == pytest.approx(2 + 10 * 5, abs=0.5)


def test_a_pause_of_the_whole_computer_is_not_held_against_it():
    assert seconds_until_run_out(False, [600, *[0.5] * 20]) == 604


@pytest.mark.parametrize(("code", "at_work"), [("while True: pass", True), ("input()", False)])
def test_a_spinning_process_is_at_work_and_a_waiting_one_is_not(code, at_work):
    command = [sys.executable, "-c", f"print(flush=True)\n{code}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            assert eventually(lambda: is_at_work(process.pid) == at_work, timeout=10)
        finally:
            process.kill()
    assert not is_at_work(process.pid)

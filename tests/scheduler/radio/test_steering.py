"""A rotator as the service meets it: the real rotctld, and the radio child."""

import signal
from contextlib import closing

from capabilities.hardware_state import HardwareState, publish_state, read_state
from capabilities.options import read_options
from hardware.radios.simulated import INFO
from scheduler.radio.messages import Job
from scheduler.radio.process import RadioProcess
from scheduler.radio.station import Station
from sensor.cli.local import await_radio
from tests.support.live import KERNELS, eventually
from tests.support.rotctld import Rotctld


def survey(service):
    peripherals = Station(service.options).peripherals()
    publish_state(
        service.home, read_state(service.home).model_copy(update={"peripherals": peripherals})
    )


def schedule(caller, name, expect=201, **angles):
    parameters = {"number_of_samples": 1000} | angles
    return caller.schedule(name, expect, action="time_domain_detection", parameters=parameters)


def test_limits_are_checked_when_posted_and_an_absent_rotator_fails_only_steering(service, admin):
    with Rotctld(min_az=0, max_az=180) as server:
        service.configure(rotator=server.option)
        assert "has not been seen yet" in schedule(admin, "early", azimuth_angle=1)["warnings"][0]
        survey(service)
        refusal = schedule(admin, "far", 400, azimuth_angle=270)
        assert "outside the rotator's 0° to 180°" in str(refusal)
        shown = admin.json("status")["rotator"]
        assert (shown["healthy"], shown["azimuth"], shown["azimuth_limits"]) == (True, 0, [0, 180])
        antenna = admin.json("ieee/system/")[0]["value"]
        assert (antenna["steerable"], antenna["positive_horizontal_beam_direction"]) == (True, 180)
        service.run_due()
        assert server.azimuth() == 1
    survey(service)
    assert "is away" in admin.json("status")["rotator"]["detail"]
    assert schedule(admin, "steers", azimuth_angle=60)["expected_seconds"] > 9
    schedule(admin, "stays")
    service.run_due()
    steers, stays = (admin.json(f"tasks/completed/{name}/1/") for name in ("steers", "stays"))
    assert (steers["status"], stays["status"]) == ("failure", "success")
    assert steers["detail"].startswith("the rotator is away")


def test_a_cancelled_task_stops_the_rotator_even_if_the_child_has_to_be_killed(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(KERNELS))
    with Rotctld() as server:
        options = read_options(
            {"BANDWATCH_HOME": str(tmp_path), "BANDWATCH_ROTATOR": server.option}
        )
        options.folders.prepare()
        with closing(RadioProcess(options, HardwareState(spec=options.radio, radio=INFO))) as radio:
            for is_hung in (False, True):
                await_radio(radio)
                radio.begin(Job("iq", {"azimuth_angle": 170}, tmp_path / "out", "test"))
                eventually(lambda: not server.is_still())
                if is_hung:
                    radio._child[0].send_signal(signal.SIGSTOP)
                radio.cancel()
                assert radio.outcome(0).detail == "cancelled"
                eventually(server.is_still)
                assert server.azimuth() < 170
            assert not radio.is_ready

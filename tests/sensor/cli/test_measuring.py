"""`bandwatch measure`, in the test's own process."""

import contextlib
import os
import re
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from actions.recording.writer import pair_paths
from capabilities.hardware_state import HardwareState
from hardware.radios.simulated import INFO
from scheduler.radio.child import Child
from sensor.cli.main import main
from sensor.cli.measuring import command, findings, plotting
from tests.support.measuring import measure, simulated_sensor


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    @contextlib.contextmanager
    def opened_radio(options):
        child, outcomes = Child(SimpleNamespace(send=lambda report: None), options), []
        yield SimpleNamespace(
            state=HardwareState(spec=options.radio, radio=INFO),
            run=child.run,
            begin=lambda job: outcomes.extend([child.run(job), None]),
            outcome=lambda timeout_s: outcomes.pop(),
        )

    def run(*words):
        with contextlib.suppress(SystemExit):
            main(words)
        return capsys.readouterr()

    monkeypatch.setattr(command, "opened_radio", opened_radio)
    monkeypatch.setenv("BANDWATCH_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("BANDWATCH_RADIO", "driver=simulated,paced=false")
    monkeypatch.chdir(tmp_path)
    return run


def test_help_lists_actions_and_parameters_and_makes_no_home(run):
    assert re.search(r"--plot.*\n  swept_tuned +Sweep a span", run("measure", "--help").out, re.S)
    described = run("measure", "frequency_domain_detection", "-h").out
    assert re.search(r"\n  fft_size +Points in the spectrum.*?Default: 1024", described, re.S)
    assert "dwell_time" not in described
    assert "DIR/SENSOR/" in run("remote", "pull", "--help").out
    assert os.listdir() == []


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        ("sweep", "did you mean 'swept_tuned'?"),
        ("iq freq=1G", "did you mean 'frequency'?"),
        ("swept_tuned freq=1G", "did you mean 'frequency_start' and 'frequency_stop'?"),
        ("swept_tuned RBW=1k", "did you mean 'resolution_bandwidth'?"),
        ("iq --radio rtlsdr", "did you mean driver=rtlsdr?"),
        ("iq --plot absent/a.png", "absent/a.png: its folder does not exist"),
        ("iq --plot a.sigmf", "must end in .png"),
        ("iq frequency=433.92", "frequency is 433.92 Hz, which is below every radio service"),
    ],
)
def test_a_likely_mistake_gets_a_hint(run, words, hint):
    assert hint in run("measure", *words.split()).err
    assert not os.path.exists("iq.sigmf")


def test_a_program_reads_what_it_always_did_and_a_person_gets_more(run, monkeypatch):
    words = "measure", "frequency_domain_detection", "frequency=999M", "nffts=20", "-o", "m"
    assert run(*words) == ("Wrote m.sigmf (simulated)\n", "")
    assert "Peak: " in run(*words, "--summary").out
    monkeypatch.setattr(command, "LONG_S", 0.001)
    monkeypatch.setenv("TERM", "xterm")
    for stream in sys.stdout, sys.stderr:
        monkeypatch.setattr(stream, "isatty", lambda: True)
    out, err = run(*words, "--plot", "m.png")
    assert re.search(r"Noise floor: .*Wrote m.sigmf \(simulated\)\nDrew m.png\n$", out, re.S)
    assert "Measuring" in err
    with open("m.png", "rb") as picture:
        assert picture.read(4) == b"\x89PNG"
    assert "no data to draw" in run("measure", "monitor_sigan", "--plot", "n.png").err


def measured(folder, action_type, **values):
    sensor = simulated_sensor(emitters=[{"frequency": 100.25e6, "power_dbm": -60}])
    done = measure(sensor, folder, action_type, sample_rate=1e6, **values)
    return [(pair_paths(folder, "test", each.number)[0], each) for each in done.recordings]


SPAN = {"frequency_start": 100e6, "frequency_stop": 100.5e6}


@pytest.mark.parametrize(
    ("action_type", "values"),
    [
        ("iq", {"frequency": 100e6, "duration_ms": 10}),
        ("frequency_domain_detection", {"frequency": 100e6, "nffts": 20}),
        ("swept_tuned", SPAN | {"resolution_bandwidth": 5e3, "frequency_step": 1e3}),
        ("occupancy", SPAN | {"channel_width": 20e3, "duration_ms": 40}),
    ],
)
def test_the_summary_and_the_picture_show_a_carrier_where_it_is(tmp_path, action_type, values):
    found = measured(tmp_path, action_type, **values)
    text = "\n".join(findings.summarise(found))
    level, megahertz = map(float, re.search(r"Peak: (\S+) dBm at (\S+) MHz", text).groups())
    assert (level, megahertz) == (pytest.approx(-60, abs=0.5), pytest.approx(100.25, abs=0.003))
    assert re.search(r"1 signal:\n +100\.2[45]\d* MHz .* peak +-(59|60)\.\d dBm", text)
    axes = next(a for a in plotting.draw(found, "").axes if a.get_ylabel() == "Level (dBm)")
    x, y = next(line for line in axes.lines if line.get_label() == "mean").get_data()
    assert axes.get_xlabel() == "Frequency (MHz)"
    assert (x[y.argmax()], y.max()) == (
        pytest.approx(100.25, abs=0.003),
        pytest.approx(-60, abs=0.5),
    )


def test_graphs_that_are_no_spectra_are_summed_up_and_a_long_one_keeps_its_peak(tmp_path):
    values = {"frequency": 100e6, "number_of_samples": 1, "count": 20_000}
    found = measured(tmp_path, "time_domain_detection", **values)
    stored = np.fromfile(found[0][0], "<f4")
    assert findings.summarise(found) == [
        f"Power vs. Time: {stored.min():.1f} to {stored.max():.1f} dBm"
    ]
    (axes,) = plotting.draw(found, "").axes
    assert (axes.get_xlabel(), axes.lines[0].get_ydata().max()) == ("Time (s)", stored.max())


def test_a_parameter_that_is_given_as_an_option_gets_a_hint(run):
    assert run("measure", "iq", "--gain", "30").err.endswith("parameters are written KEY=VALUE\n")
    assert "KEY=VALUE" not in run("check", "--gain", "30").err

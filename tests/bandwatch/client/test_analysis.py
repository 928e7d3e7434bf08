import json
from datetime import UTC, datetime

import numpy as np
import pytest
import xarray as xr

from bandwatch import (
    Client,
    ClientError,
    CorruptDownloadError,
    Fleet,
    UnreachableError,
    open_results,
)
from bandwatch.client.pulling.mirror import Mirror
from tests.support.nearby import client_of
from tests.support.scos_sensor import ScosSensor
from tests.support.system import free_port


@pytest.fixture
def client(admin):
    with client_of(admin) as connected:
        yield connected


@pytest.fixture
def measure(service, client):
    def run(name, action, **parameters):
        client.schedule(name, action, parameters)
        service.run_due()
        return client.load(client.wait(name))

    return run


def spectrum(levels, second, first_hz=100e6, units="dBm"):
    """As scos-sensor records one."""
    product = {"name": "power", "series": ["mean"], "length": len(levels), "y_units": units}
    product |= {"x_units": "Hz", "x_start": [first_hz], "x_step": [1e3]}
    return {
        "data": np.array(levels, "<f4").tobytes(),
        "header": {"core:datatype": "rf32_le", "ntia-algorithm:data_products": [product]},
        "captures": [{"core:sample_start": 0, "core:datetime": f"2030-01-01T00:00:{second:02}Z"}],
    }


def test_iq_is_in_volts_whatever_its_datatype(measure):
    for datatype in ("cf32_le", "ci16_le"):
        data = measure(datatype, "iq", frequency=1e9, duration_ms=2, datatype=datatype)
        samples, (pair,) = data.iq(), data.recordings
        # The simulated carrier has -60 dBm, and 1 V is 10 dBm.
        assert 20 * np.log10(abs(samples.mean())) + 10 == pytest.approx(-60, abs=0.3)
        assert (samples.dtype, pair.iq_units) == (np.complex64, "volts")
    times = data.to_pandas().index
    assert times[0] == data.time
    assert (times[-1] - times[0]).value == pytest.approx(2e6 - 1e9 / pair.sample_rate, abs=1)


def test_steps_lie_side_by_side_or_get_a_dimension(measure):
    data = measure("stats", "channel_statistics", frequency=[1e9, 2e9], duration_ms=20)
    psd, over_time, *_ = graphs = data.graphs()
    joined = data.to_xarray()
    assert dict(joined.sizes) == {"time": 1, "frequency": 2 * len(psd.x)}
    assert (float(joined["mean"][0].idxmax()), joined["mean"].units) == (1e9, "dBm/Hz")
    stepped = data.to_xarray(over_time.name)
    assert (stepped["mean"].dims, list(stepped.tuned_to)) == (
        ("time", "step", "offset"),
        [1e9, 2e9],
    )
    assert stepped["mean"][0, 0].values == pytest.approx(-60, abs=0.2)
    assert data.to_pandas(over_time.name).step_time.iloc[-1] == graphs[-1].time > psd.time
    with pytest.raises(ClientError, match=over_time.name):
        data.to_xarray("waterfall")


def test_a_pull_opens_alike_in_every_dialect(service, measure, client, tmp_path):
    loud = {"frequency": [3552e6, 3553e6], "gain": 60, "preamp_enable": True}
    loaded = measure("a_1", "frequency_domain_detection", fft_size=1024, nffts=40, **loud)
    assert (loaded.overload, loaded.to_xarray().frequency.dims) == (True, ("step", "point"))
    for dialect in ("ntia-2", "ntia-1", "ntia-1-2019", "scos"):
        service.configure(dialect=dialect)
        Mirror(client, tmp_path / "pulled" / dialect).pull()
        (opened,) = open_results(tmp_path / "pulled", sensor=dialect)
        assert (opened.entry, opened.task_id, opened.overload) == ("a_1", 1, True)
        assert [graph.overload for graph in opened.graphs()] == [True, True]
        xr.testing.assert_equal(opened.to_xarray(), loaded.to_xarray())
        assert opened.to_xarray().units == "dBm"
    with pytest.raises(ClientError, match="select"):
        open_results(tmp_path / "pulled").to_xarray()


def test_results_stack_along_time_but_never_across_grids_or_units(tmp_path):
    with ScosSensor() as sensor, Client(sensor.url, "") as client:
        sensor.add("fft", interval=1)
        sensor.run("fft", **spectrum([-90, -80], 1))
        sensor.run("fft", "failure")
        sensor.run("fft", **spectrum([-70, -60], 3))
        sensor.run("fft", **spectrum([-70, -60], 4, first_hz=100.001e6))
        sensor.run("fft", **spectrum([-70, -60], 5, units="dBFS"))
        sensor.record(sensor.begin("fft", sensor.queue("fft")))
        Fleet({"roof": client}).pull(tmp_path)
        loaded = client.load_results("fft")
    for results in (loaded, open_results(tmp_path), open_results(tmp_path / "roof", "fft")):
        with pytest.raises(ClientError, match="task 4 differs from task 1 in its grid"):
            results.to_xarray()
        with pytest.raises(ClientError, match="task 5 differs from task 1 in its units"):
            results[::3].to_xarray()
        groups = results.split()
        assert [[each.task_id for each in group] for group in groups] == [[1, 3], [4], [5]]
        assert groups[0].to_xarray()["mean"].values.tolist() == [[-90, -80], [-70, -60]]
        frame, time = groups[0].to_pandas(), datetime(2030, 1, 1, 0, 0, 3, tzinfo=UTC)
        assert (frame.loc[(time, 100.001e6), "mean"], frame.attrs["units"]) == (-60, "dBm")


@pytest.mark.parametrize(
    ("datatype", "stored", "units"),
    [
        ("cf32_le", np.array([0.5, -0.25], "<f4"), "unknown"),
        ("ci16_be", np.array([16384, -8192], ">i2"), "FS"),
        ("cu8", np.array([192, 96], "u1"), "FS"),
    ],
)
def test_iq_that_states_no_scale_is_not_called_volts(tmp_path, datatype, stored, units):
    metadata = {"global": {"core:datatype": datatype}, "captures": [{"core:sample_start": 0}]}
    (tmp_path / "mine.sigmf-meta").write_text(json.dumps(metadata), "utf-8-sig")
    stored.tofile(tmp_path / "mine.sigmf-data")
    (data,) = open_results(tmp_path)
    assert (list(data.iq()), data.recordings[0].iq_units) == ([0.5 - 0.25j], units)


def test_recordings_of_one_task_stay_together_and_damage_is_named(tmp_path):
    with ScosSensor() as sensor, Client(sensor.url, "") as client:
        sensor.add("steps")
        result = sensor.begin("steps", sensor.queue("steps"))
        for number in range(11):
            sensor.record(result, np.complex64(number).tobytes())
        sensor.finish(result)
        Mirror(client, tmp_path).pull()
    (data,) = open_results(tmp_path)
    assert [pair.iq()[0] for pair in data.recordings] == list(range(11))
    with pytest.raises(ClientError, match="11 recordings"):
        data.iq()
    (tmp_path / "steps_1-2.sigmf-data").write_bytes(bytes(8))
    with pytest.raises(CorruptDownloadError, match="steps_1-2"):
        data.recordings[1].iq()
    (tmp_path / "steps_1-3.sigmf-meta").write_text("{")
    with pytest.raises(ClientError, match="steps_1-3"):
        open_results(tmp_path)
    with pytest.raises(ClientError, match="no such folder"):
        open_results(tmp_path / "absent")


def test_a_fleet_starts_together_and_one_that_is_away_holds_up_no_other(tmp_path):
    with ScosSensor() as north, ScosSensor() as south:
        listed = {"north": {"url": north.url}, "south": {"url": south.url}}
        (tmp_path / "fleet.yml").write_text(json.dumps({"sensors": listed}))
        away = Client(f"http://127.0.0.1:{free_port()}", "", retries=0)
        with Fleet({**Fleet.from_file(tmp_path / "fleet.yml"), "away": away}) as fleet:
            fleet.schedule("once", "fft", validate_only=True)
            assert not north.entries
            entries = fleet.schedule("once", "fft")
            north.run("once")
            south.run("once", "failure")
            results = fleet.wait("once")
    assert entries["north"].start == entries["south"].start
    assert isinstance(entries["away"], UnreachableError)
    assert [results[name].status for name in listed] == ["success", "failure"]
    with pytest.raises(ClientError, match=r"absent\.yml"):
        Fleet.from_file(tmp_path / "absent.yml")

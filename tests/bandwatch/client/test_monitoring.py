import sys
from datetime import timedelta

import httpx
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from bandwatch import Client, ClientError, RefusedError, UnreachableError
from bandwatch.client.monitoring import methods
from bandwatch.monitoring import upkeep
from bandwatch.monitoring.history import reading
from tests.support.links import Answering
from tests.support.nearby import client_of
from tests.support.sweeps import FIRST, STEP, Feed, at

HOUR, DAY = 3600, 86_400
ORIGIN = np.datetime64("2134-03-06", "ns")


@pytest.fixture
def client(admin):
    with client_of(admin) as connected:
        yield connected


def limit_rows(monkeypatch, rows):
    monkeypatch.setattr(
        reading.History.__init__, "__defaults__", (reading.QUICK._replace(rows=rows),)
    )


def test_the_history_keeps_its_axes_units_counts_and_warnings(client):
    feed = Feed()
    feed.add([-100, np.nan], 0, scaled={"reference": "antenna terminal"})
    feed.add([-90, -80], 130, ["overload"], {"reference": "antenna terminal"})
    history = client.history(
        "band", ORIGIN, at(180), time_step=timedelta(minutes=1), statistics=("mean", "occupancy")
    )
    assert list(history.time.values) == [ORIGIN + np.timedelta64(n, "m") for n in range(3)]
    assert list(history.frequency.values) == [FIRST, FIRST + STEP]
    np.testing.assert_equal(history["mean"].values, [[-100, np.nan], [np.nan] * 2, [-90, -80]])
    assert history["mean"].attrs == {"units": "dBm", "reference": "antenna terminal"}
    assert history.occupancy.units == "percent"
    assert (list(history.counts), list(history.overloaded)) == ([1, 0, 1], [0, 0, 1])
    assert history.warnings[0].startswith("overload: 1 of the results")
    assert dict(client.history(Feed("idle").source.entry).sizes) == {"time": 0, "frequency": 0}


def test_pages_add_up_to_the_whole_and_keep_to_one_setup(client, monkeypatch):
    feed = Feed()
    feed.add([-20, -20], 5, scaled={"units": "dBFS"})
    for number in range(12):
        feed.add([-100 + number, -50], 400 + 47 * number, ["overload"] * (number % 5 == 0))
    queries = {"time_step": "60 s"}, {"time_step": 50, "start": at(1.5), "stop": "2134-03-06T00:14"}
    wholes = [client.history("band", **query) for query in queries]
    limit_rows(monkeypatch, 4)
    for query, whole in zip(queries, wholes, strict=True):
        paged = client.history("band", **query)
        xr.testing.assert_equal(paged, whole)
        assert [each.split(";")[0] for each in paged.warnings] == [
            each.split(";")[0] for each in whole.warnings
        ]
    with pytest.raises(RefusedError, match="time_step"):
        client.history("band", time_step=-1)


def test_pages_count_no_result_twice_where_only_hours_are_left(client, monkeypatch):
    feed = Feed()
    for minute in range(0, 240, 3):
        feed.add([-100.0], 60 * minute)
    feed.fold()
    upkeep.limit_age(at(7 * DAY + 2 * HOUR), None)
    limit_rows(monkeypatch, 3)
    history = client.history("band", at(700), time_step=600)
    assert (list(history.counts), history.time_step) == ([20] * 4, HOUR)
    assert [each.split(":")[0] for each in history.warnings] == ["coarser_step", "rounded_period"]


def test_from_a_watch_to_its_alerts_emissions_and_report(client, monkeypatch, tmp_path):
    monkeypatch.setattr(methods, "PAGE", 2)
    feed = Feed()
    assert str(client.alerts().to_pandas().opened.dt.tz) == "UTC"
    mask = np.array([[430e6, -90], [434e6, -90]])
    assert client.add_watch("loud", "band", "above", threshold=mask).threshold[1] == (434e6, -90)
    station = client.add_station("beacon", "431 MHz", np.float32(25e3))
    feed.hear((431e6, 0, 15), (432e6, 0, 15), (433e6, 0, 40), times=3)

    emissions = client.emissions("band", start=pd.Timestamp(at(0)))
    frame = emissions.to_pandas()
    assert list(frame.frequency) == pytest.approx([431e6, 432e6, 433e6], abs=3e3)
    assert (frame.station[0], frame.last_seen[2]) == ("beacon", at(120))
    assert len(client.emissions(listed=False)) == 2
    assert [(each.start, each.results) for each in client.sightings(emissions[2])] == [(at(0), 3)]
    (alert,) = client.alerts("band", open=True)
    assert (alert.watch, alert.level) == ("loud", pytest.approx(-70, abs=0.3))
    assert client.alerts().to_pandas().closed.isna().all()
    assert "loud" in client.download_report("band", tmp_path / "r.html", at(0)).read_text()

    assert ([w.open_alerts for w in client.watches()], client.stations()[0].state) == ([1], "heard")
    client.delete_watch("loud")
    client.delete_station(station)
    assert client.watches() == client.stations() == []
    with pytest.raises(RefusedError, match="frequency_start"):
        client.emissions(frequency_strat=1)


def test_a_list_of_stations_is_sent_as_it_is_and_only_once(tmp_path):
    class Busy(Answering):
        def answer(self, request):
            return httpx.Response(504)

    (path := tmp_path / "list.csv").write_text("name;frequency\r\nZürich;431 MHz", "utf-16")
    with Busy() as sensor, Client(sensor.url, "") as client, pytest.raises(UnreachableError):
        client.import_stations(path)
    (request,) = sensor.requests
    assert (request.content, request.headers["Content-Type"]) == (path.read_bytes(), "text/csv")


def test_without_the_extra_its_name_is_given(client, monkeypatch):
    emissions = client.emissions()
    for name in ("pandas", "xarray"):
        monkeypatch.setitem(sys.modules, name, None)
    for attempt in (emissions.to_pandas, lambda: client.history("band")):
        with pytest.raises(ClientError, match=r"bandwatch\[analysis\]"):
            attempt()

import io
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from django.utils import timezone

from bandwatch.monitoring import intake, upkeep
from bandwatch.monitoring.exports.sm1809 import Exchange
from bandwatch.monitoring.history.reading import Question
from bandwatch.monitoring.models import Emission, Setup, Station
from bandwatch.monitoring.project import Site
from bandwatch.monitoring.spectrum import Measurement, Scale, Segment, Spectrum
from tests.support.sweeps import FIRST, STEP, Feed, at, iso

DAY = 86_400
FLAT = np.full(4, -100.0)


def fetch(caller, path, expect=200, **query):
    reply = caller.get(path, {"entry": "band"} | query, headers={"Accept": "text/csv"})
    assert reply.status_code == expect, reply.getvalue()
    return reply


def table(reply):
    return pd.read_csv(io.BytesIO(reply.getvalue()))


def read_sm1809(text):
    """The header, the time of each scan, the frequencies in Hz and the levels."""
    head, _, body = text.partition("\n\n")
    header = dict(line.split(" ", 1) for line in head.split("\n"))
    axes = zip(
        *(header[k].split(";") for k in ("FreqStart", "FreqStop", "DataPoints")), strict=True
    )
    bands = [1e3 * np.linspace(float(low), float(high), int(count)) for low, high, count in axes]
    day, times, levels = datetime.fromisoformat(header["Date"]).date(), [], []
    for line in body.splitlines():
        clock = datetime.strptime(f"{line[:8]}Z", "%H:%M:%S%z").time()
        if times and clock <= times[-1].time():
            day += timedelta(days=1)
        times.append(datetime.combine(day, clock, UTC))
        parts = [part.split(",")[1:] for part in line.split(";")]
        assert list(map(len, parts)) == list(map(len, bands))
        levels.append([float(value) for part in parts for value in part])
    return header, times, np.concatenate(bands), np.array(levels)


def exchanged(caller, **query):
    return read_sm1809(fetch(caller, "history.sm1809", **query).getvalue().decode("ascii"))


def refusal(caller, **query):
    return fetch(caller, "history.sm1809", 400, **query).json()


def test_the_history_is_a_table_with_its_units_plane_counts_and_warnings(admin):
    feed, plane = Feed(), {"reference": '=nan, 5% "port"'}
    feed.add([-100, -90, np.nan], 0, scaled=plane)
    feed.add([-90, -90, np.nan], 10, ["overload"], plane)
    feed.add([-80, -70, -60], 150, ["missing_hops"], plane)
    query = {"time_step": 60, "statistics": "mean,maximum,occupancy", "stop": iso(160)}
    reply = fetch(admin, "history.csv", **query)
    assert reply["Bandwatch-Warnings"] == "doubtful, missing_hops, overload"
    rows = table(reply)
    assert list(pd.to_datetime(rows.time)) == [at(0)] * 3 + [at(120)] * 3
    assert list(rows.seconds) == [60] * 3 + [40] * 3
    assert list(rows.frequency_hz) == [FIRST, FIRST + STEP, FIRST + 2 * STEP] * 2
    assert list(rows["mean"]) == pytest.approx([-92.6, -90, np.nan, -80, -70, -60], nan_ok=True)
    assert (rows.maximum[0], rows.occupancy_percent[0]) == (-90, 0)
    assert {*rows.units, *rows.reference} == {"dBm", '\'=nan, 5% "port"'}
    assert rows[["results", "overloaded", "doubtful"]][::3].values.tolist() == [
        [2, 1, 1],
        [1, 0, 1],
    ]


def test_every_spelling_gives_the_same_table(admin):
    Feed().hear((431e6, 0, 30), times=2)
    for name in ("history", "emissions"):
        plain = fetch(admin, f"{name}.csv")
        text = plain.getvalue()
        assert "Bandwatch-Warnings" not in plain.headers
        assert fetch(admin, f"{name}/.csv").getvalue() == text
        assert fetch(admin, f"{name}/", format="csv").getvalue() == text
    assert "time_step" in fetch(admin, "history.csv", 400, time_step="soon").json()


def test_a_table_may_be_larger_than_an_answer_in_json(admin):
    feed = Feed()
    feed.add(FLAT, 0)
    feed.add(FLAT, 20_000)
    assert admin.get("history/", {"entry": "band", "time_step": 1}).status_code == 400
    assert len(table(fetch(admin, "history.csv", time_step=1))) == 8


def test_an_entry_with_no_spectra_has_only_a_header(admin):
    Feed()
    reply = fetch(admin, "history.csv")
    assert (reply["Bandwatch-Warnings"], len(table(reply))) == ("no_spectra", 0)
    fetch(admin, "history.sm1809", 404)
    fetch(admin, "report/", 404)


def test_an_entrys_roles_hold_for_its_files(admin, viewer):
    Feed(roles="admin").hear((431e6, 0, 30))
    for path in ("history.csv", "history.sm1809", "emissions.csv", "report/"):
        fetch(viewer, path, 403)
    assert len(table(viewer.get("emissions.csv"))) == 0


def test_the_log_has_every_row_that_the_filters_choose_and_keeps_text_as_text(admin):
    Station.objects.create(name="@Zürich, 1", frequency=430.2e6, bandwidth=25e3)
    carriers = [430.2e6 + 0.3e6 * n for n in range(12)]
    Feed().hear(*((each, 0, 30) for each in carriers), times=2)
    Emission.objects.filter(frequency__gt=433.4e6).update(label='=1+1\n"x"')
    rows = table(fetch(admin, "emissions.csv", ordering="-frequency"))
    assert list(rows.frequency_hz) == pytest.approx(carriers[::-1], abs=1e3)
    assert list(rows.peak_level) == pytest.approx([-80] * 12, abs=0.5)
    assert (rows.label[0], rows.station[11]) == ('\'=1+1\n"x"', "'@Zürich, 1")
    assert (rows.state[0], rows.state[11], set(rows.duty_cycle_percent)) == (
        "unlisted",
        "heard",
        {100},
    )
    assert len(table(fetch(admin, "emissions.csv", listed=False, frequency_stop="431 MHz"))) == 2


def test_sm1809_reads_back_across_midnights_and_unmeasured_points(admin):
    feed, seconds = Feed(), [DAY - 60.5, DAY - 1, DAY, 2 * DAY, 2 * DAY + 7]
    given = np.round(feed.chance.uniform(-120, -20, (5, 4)), 1)
    given[2, 1] = np.nan
    for time, levels in zip(seconds, given, strict=True):
        feed.add(levels, time)
    header, times, frequencies, levels = exchanged(admin)
    assert times == [at(int(each)) for each in seconds]
    assert frequencies == pytest.approx(FIRST + STEP * np.arange(4), abs=1e-3)
    assert levels == pytest.approx(given, nan_ok=True)
    stated = [header[name] for name in ("LevelUnits", "FilterBandwidth", "TraceMode", "Samples")]
    assert stated == ["dBm", "10.000", "ClearWrite", "5"]


def test_sm1809_pools_the_scans_of_one_second_and_says_so(admin):
    feed = Feed()
    for time, level in ((0.1, -100), (0.6, -70), (1.2, -90)):
        feed.add(np.full(4, level), time)
    header, times, _, levels = exchanged(admin, statistics="maximum")
    assert (times, list(levels[:, 0]), header["TraceMode"]) == (
        [at(0), at(1)],
        [-70, -90],
        "MaxHold",
    )
    assert "pooled_scans" in fetch(admin, "history.sm1809")["Bandwatch-Warnings"]


def test_sm1809_gives_hours_where_single_scans_are_no_longer_kept(admin):
    feed = Feed()
    for minute in range(0, 130, 3):
        feed.add(FLAT, 60 * minute)
    feed.fold()
    upkeep.limit_age(at(30 * DAY), None)
    header, times, _, _ = exchanged(admin)
    assert (times, header["TraceMode"]) == ([at(0), at(3600), at(7200)], "Average")


def test_sm1809_refuses_a_gap_of_over_a_day_and_names_the_way_round_it(admin):
    feed = Feed()
    for time in (0, 60, DAY + 61):
        feed.add(FLAT, time)
    resumed = "2134-03-07T00:01:01Z"
    assert f"stop={resumed}" in refusal(admin)["stop"][0]
    assert exchanged(admin, stop=resumed)[1] == [at(0), at(60)]
    assert exchanged(admin, start=resumed)[1] == [at(DAY + 61)]
    assert exchanged(admin, time_step=DAY)[1] == [at(0), at(DAY)]


@pytest.mark.parametrize(
    ("units", "query", "field"),
    [
        ("dBFS", {}, "entry"),
        ("dBm/Hz", {}, "entry"),
        ("dBm", {"statistics": "mean,maximum"}, "statistics"),
        ("dBm", {"statistics": "occupancy"}, "statistics"),
        ("dBm", {"time_step": 0.5}, "time_step"),
        ("dBm", {"time_step": 2 * DAY}, "time_step"),
        ("dBm", {"start": iso(5)}, "start"),
        ("dBm", {"frequency_step": 2.3 * STEP}, "frequency_step"),
    ],
)
def test_sm1809_refuses_what_a_reader_would_misread(admin, units, query, field):
    Feed().add(np.full(100, -100.0), scaled={"units": units})
    assert list(refusal(admin, **query)) == [field]


def test_sm1809_has_a_band_for_each_even_stretch_of_the_axis(admin):
    layout = ((100e6, 1e3, 3, 1e3), (100.003e6, 1e3, 2, 1e3), (100.005e6, 1e3, 2, 3e3))
    segments = [
        Segment(first=first, step=step, count=count, resolution_bandwidth=resolution)
        for first, step, count, resolution in (*layout, (200e6, 2343.75, 4, 3e3))
    ]
    scale, given = Scale(segments=segments, units="dBuV/m", detector="mean"), np.arange(11.0)
    measurement = Measurement(1, at(0), (Spectrum(scale, given),))
    intake.take_in(Feed().source, intake.prepare(measurement), timezone.now())
    header, _, frequencies, levels = exchanged(admin)
    assert (header["Multiscan"], header["DataPoints"]) == ("Y", "5;2;4")
    assert header["FilterBandwidth"] == "1.000;3.000;3.000"
    assert frequencies == pytest.approx(scale.frequencies, abs=1e-3)
    assert list(levels[0]) == list(given)


def test_sm1809_writes_any_site_in_ascii(service):
    Feed().add(FLAT)

    def header(site):
        exchange = Exchange(Setup.objects.get(), Question(statistics=("mean",)), site)
        text = "".join(exchange.lines())
        assert text.isascii()
        return read_sm1809(text)[0], exchange.warning_kinds

    fields, kinds = header(Site("São Paulo;\n\n北", -23.99999, 5.5125))
    assert (fields["LocationName"], kinds) == ("Sao Paulo \\u5317", [])
    assert (fields["Latitude"], fields["Longitude"]) == ("24.00.00S", "005.30.45E")
    fields, kinds = header(Site("mast"))
    assert (fields["Latitude"], fields["Longitude"], kinds) == ("", "", ["no_position"])

import base64
import html
import re
import struct
import zlib

import numpy as np
import pytest

from bandwatch.monitoring import intake, upkeep
from bandwatch.monitoring.exports.report import page, pictures
from bandwatch.monitoring.models import Alert, Emission, Station, Watch
from bandwatch.monitoring.spectrum import Measurement, Spectrum
from tests.support.sweeps import Feed, at, iso, scale, sweep

HOUR, DAY = 3600, 86_400
FLAT = np.full(8, -100.0)
TRANSPARENT, DARKEST = 64, 63


class Report:
    def __init__(self, caller, **query):
        reply = caller.get("report/", {"entry": "band"} | query)
        assert reply.status_code == 200, reply.content
        self.source = reply.content.decode()

    def section(self, name):
        return re.search(rf'<section id="{name}".*?</section>', self.source, re.DOTALL)[0]

    def text(self, name):
        return plain(self.section(name))

    def rows(self, name):
        rows = re.findall(r"<tr>(<td.*?)</tr>", self.section(name), re.DOTALL)
        return [[*map(plain, re.findall(r"<td.*?</td>", row, re.DOTALL))] for row in rows]

    def pixels(self, name):
        file = base64.b64decode(re.search(r'base64,([^"]+)', self.section(name))[1])
        _, height = struct.unpack_from(">II", file, 16)
        rows = zlib.decompressobj().decompress(file.partition(b"IDAT")[2])
        return np.frombuffer(rows, np.uint8).reshape(height, -1)[:, 1:]


def plain(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def test_outages_are_stated_and_one_brief_narrow_burst_shows_where_it_was(admin):
    feed = Feed()
    for minute in (*range(0, 120, 3), *range(180, 270, 3)):
        levels = np.full(3000, -100.0)
        levels[2252] += 50 * (minute == 210)
        feed.add(levels, 60 * minute)
    feed.fold()
    report = Report(admin, start=iso(0), stop=iso(5 * HOUR))
    assert report.rows("coverage") == [["2134-03-06 02:00:00", "2134-03-06 03:00:00", "1 h"]]
    assert "70 results, usually 3 min apart" in report.text("coverage")
    # A pixel to a minute, and to five points.
    pixels = report.pixels("waterfall")
    assert np.argwhere(pixels == DARKEST).tolist() == [[row, 450] for row in (210, 211, 212)]
    blank = np.flatnonzero((pixels == TRANSPARENT).all(axis=1))
    assert list(blank) == [*range(120, 180), *range(270, 300)]

    feed.add(levels, DAY)
    report = Report(admin, start=iso(0), stop=iso(5 * HOUR))
    assert [row[2] for row in report.rows("coverage")] == ["1 h", "30 min"]
    assert "cover 70 % of the period, with 2 outages" in report.text("coverage")


def test_the_spectra_are_drawn_at_their_levels(admin):
    feed = Feed()
    for level in (-100, -90, -61):
        feed.add(np.full(8, level))
    figure = Report(admin).section("spectra")
    ticks = re.findall(r'class="y" transform="translate\(0 ([\d.-]+)\).*?>(-\d+)</text>', figure)
    places, levels = np.array(sorted((float(a), float(b)) for a, b in ticks)).T
    drawn = re.findall(r'<path class="(\w+)" d="M0 ([\d.]+)h1', figure)
    assert {name: np.interp(float(y), places, levels) for name, y in drawn} == pytest.approx(
        {"minimum": -100, "median": -90, "maximum": -61}, abs=0.5
    )


def test_occupancy_is_by_the_hour_of_the_day(admin, monkeypatch):
    feed = Feed()
    for day in range(4):
        for hour in (3, 15):
            levels = np.full(200, -110.0)
            levels[100:104] += 30 * (hour == 3 and day > 0)
            feed.add(levels, DAY * day + HOUR * hour)

    def bars():
        return re.findall(r"<title>(.*?)</title>", Report(admin).section("occupancy"))

    assert bars() == ["03:00, 1.50 %", "15:00, 0.00 %"]
    monkeypatch.setattr(pictures, "_OCCUPANCY_WORK", 70_000)
    assert bars() == ["03:00, 2.00 %", "15:00, 0.00 %"]
    assert "Only since 2134-03-07" in Report(admin).text("occupancy")


def test_emissions_and_stations_have_the_figures_of_the_period(admin):
    for name, frequency, limit in (("steady", 431e6, -70), ("gone", 432e6, None)):
        Station.objects.create(name=name, frequency=frequency, bandwidth=25e3, level_limit=limit)
    Station.objects.create(name="adrift", frequency=433.03e6, bandwidth=100e3)
    Station.objects.create(name="elsewhere", frequency=100e6, bandwidth=100e3)
    feed = Feed()
    feed.hear((431e6, 0, 50), (432e6, 0, 30), times=10)
    feed.hear((431e6, 0, 30), times=5)
    feed.hear((431e6, 0, 30), (433e6, 0, 40), times=5)
    feed.hear((431e6, 0, 30), (433e6, 0, 60), times=3)

    report = Report(admin, start=iso(600), stop=iso(1200))
    steady, new = report.rows("emissions")
    assert [float(row[0]) for row in (steady, new)] == pytest.approx([431, 433], abs=0.002)
    assert [float(row[2].split()[0]) for row in (steady, new)] == pytest.approx([-80, -70], abs=0.3)
    assert (steady[6:], new[6:]) == (["100.0", "steady"], ["50.0", "New adrift"])
    assert new[3] == "2134-03-06 00:15"
    assert [row[:3:2] for row in report.rows("stations")] == [
        ["adrift", "off frequency"],
        ["gone", "silent"],
    ]
    assert ["steady", "over limit"] in [row[:3:2] for row in Report(admin).rows("stations")]
    assert len(Report(admin, frequency_start="432.5 MHz").rows("emissions")) == 1


def test_alerts_link_to_their_evidence_and_nothing_else_leaves_the_file(admin):
    Watch.objects.create(name="intruder", entry="band", condition="new", learning_seconds=100)
    feed, trick = Feed(), '<script src="//a.example/x"></script>'
    feed.hear(times=3)
    feed.hear((433e6, 0, 30), times=3)
    Alert.objects.update(follow_up_entry="evidence-1", detail=trick)
    Emission.objects.update(label=trick)
    Station.objects.create(name=trick, frequency=431e6, bandwidth=1e4)
    report = Report(admin)
    ((times, watch, *_),) = report.rows("alerts")
    assert (times[-10:], watch) == ("Still open", f"intruder {trick}")
    assert trick in report.text("emissions")
    assert trick in report.text("stations")
    assert not re.search(r"<script|url\(|@import", report.source)
    links = re.findall(r'(?:href|src)="(?!data:)([^"]*)', report.source)
    assert links[-1] == "http://testserver/entries/evidence-1/1/"
    assert [link.split("/")[-3] for link in links] == ["band", "evidence-1"]
    assert Report(admin, stop=iso(120)).rows("alerts") == []


def test_warnings_other_setups_and_a_lack_of_calibration_are_told(admin):
    feed = Feed()
    feed.add(FLAT, scaled={"settings": {"gain": 40.0}})
    for warnings in ((), ("overload",), ("missing_hops",)):
        feed.add(FLAT, warnings=warnings, scaled={"units": "dBFS"})
    report = Report(admin, start=iso(0))
    assert "Calibration None" in report.text("measurement")
    for kind in ("other_setups", "overload", "missing_hops"):
        assert f"{kind} : 1 " in report.text("warnings")
    ((other, *_, levels, _, settings),) = report.rows("warnings")
    assert (levels, settings) == ("dBm", "gain 40")
    assert "Levels dBm" in Report(admin, setup=other).text("measurement")
    assert "left_out : 2 results" in Report(admin, leave_out="doubtful").text("warnings")


@pytest.mark.parametrize(
    "query",
    [
        {"start": "1970-01-01", "stop": "9000-01-01"},
        {"start": iso(0), "stop": iso(0.001)},
        {"start": iso(700), "stop": iso(800)},
        {"start": iso(1000), "stop": iso(HOUR + 500)},
        {"frequency_start": 430.01e6, "frequency_stop": 430.01e6},
    ],
)
def test_any_period_and_band_has_a_report_after_detail_has_been_dropped(admin, query):
    feed = Feed()
    for minute in range(0, 72, 3):
        feed.add(FLAT, 60 * minute)
    feed.fold()
    upkeep.limit_age(at(30 * DAY), None)
    report = Report(admin, **query)
    assert (report.pixels("waterfall") != TRANSPARENT).any()
    assert "00:00, 0.00 %" in report.section("occupancy")


def test_a_period_with_no_results_is_one_outage_in_which_no_station_is_silent(admin):
    Station.objects.create(name="beacon", frequency=430.02e6, bandwidth=1e4)
    feed = Feed()
    feed.add(FLAT, 0)
    feed.add(FLAT, 3 * DAY)
    report = Report(admin, start=iso(DAY), stop=iso(2 * DAY))
    assert "Nothing was measured" in report.text("coverage")
    assert ([row[2] for row in report.rows("coverage")], report.rows("stations")) == (["1 d"], [])


def test_a_long_table_keeps_the_strongest_and_says_so(admin, monkeypatch):
    monkeypatch.setattr(page, "MOST_ROWS", 1)
    feed = Feed()
    feed.add(sweep(feed.chance, [(431e6, 0, 30), (432e6, 0, 40)]))
    report = Report(admin)
    assert [round(float(row[0])) for row in report.rows("emissions")] == [432]
    assert "These are 1 of them" in report.text("emissions")


def test_a_result_counts_once_however_many_setups_it_has(admin):
    feed = Feed()
    for minute in range(4):
        levels = sweep(feed.chance, [(431e6, 0, 30)] * (minute < 2))
        angles = (0, 90) if minute else (180,)
        spectra = [Spectrum(scale(400, settings={"azimuth_angle": a}), levels) for a in angles]
        measurement = Measurement(minute + 1, at(60 * minute), tuple(spectra))
        intake.take_in(feed.source, intake.prepare(measurement), at(0))
    assert [row[6] for row in Report(admin, start=iso(0)).rows("emissions")] == ["50.0"]

import csv
import hashlib
import io
import json
import re
import tarfile
from datetime import timedelta

import numpy as np
import pytest
import sigmf
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from actions.recording.dialects import DIALECTS
from scheduler.models import TaskResult

STEPPED = {"action": "iq", "parameters": {"frequency": [2e9, 1e9], "duration_ms": 1}}
CARRIER = {"frequency_start": "990 MHz", "frequency_stop": "1010 MHz", "frequency_step": "100 kHz"}
RESULTS = "tasks/completed/entry/"


def run_again(service, admin, times):
    for _ in range(times):
        admin.patch("schedule/entry/", {"is_active": True})
        service.run_due(timezone.now() + timedelta(milliseconds=5))


@pytest.fixture
def stepped(service, admin):
    admin.schedule(**STEPPED)
    service.run_due()
    return admin.json(f"{RESULTS}1/")


def members(body):
    with tarfile.open(fileobj=io.BytesIO(body)) as tar:
        return {each.name: tar.extractfile(each).read() for each in tar if each.isfile()}


def test_a_result_has_scos_sensors_shape(stepped, admin):
    assert (stepped["task_id"], stepped["status"], stepped["detail"]) == (1, "success", "")
    assert re.fullmatch(r"00:00:\d\d\.\d{6}", stepped["duration"])
    assert stepped["scheduled"] <= stepped["started"] <= stepped["finished"]
    assert admin.json(stepped["self"]) == stepped
    assert [each["recording_id"] for each in stepped["data"]] == [1, 2]
    assert [each["metadata"]["captures"][0]["core:frequency"] for each in stepped["data"]] == [
        1e9,
        2e9,
    ]
    assert stepped["data"][0]["metadata"]["global"]["ntia-scos:schedule"]["name"] == "entry"
    assert admin.json(stepped["ieee"])[0]["id"] == "012"
    (row,) = admin.json("tasks/completed/")["results"]
    assert (row["task_results_available"], row["schedule_entry"]) == (1, stepped["schedule_entry"])


def test_a_tasks_archive_is_named_as_by_scos_sensor(stepped, admin):
    reply = admin.download(stepped["data"][0]["archive"], Accept="application/x-tar")
    assert reply["Content-Type"] == "application/x-tar"
    assert reply["Content-Disposition"] == 'attachment; filename="mast.example_entry_1.sigmf"'
    assert int(reply["Content-Length"]) == len(reply.body)
    assert members(reply.body).keys() == {
        f"entry_1-{n}/entry_1-{n}.sigmf-{part}" for n in (1, 2) for part in ("data", "meta")
    }


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_download_holds_the_same_samples_in_any_dialect(stepped, admin, dialect, tmp_path):
    first = admin.json(f"{RESULTS}1/", dialect=dialect)["data"][0]
    data, meta = (admin.download(first[key]).body for key in ("sigmf_data", "sigmf_meta"))
    assert json.loads(meta) == first["metadata"]
    assert ("scos:sensor_id" in first["metadata"]["global"]) == (dialect == "scos")
    assert (
        hashlib.sha512(data).hexdigest() == stepped["data"][0]["metadata"]["global"]["core:sha512"]
    )
    for link in (
        first["archive"],
        first["recording_archive"],
        f"{RESULTS}archive/?dialect={dialect}",
    ):
        body = admin.download(link).body
        assert {data, meta} <= set(members(body).values())
        (tmp_path / "got.sigmf").write_bytes(body)
        sigmf.fromfile(tmp_path / "got.sigmf").validate()


def test_the_default_dialect_is_a_setting_and_a_wrong_one_is_refused(service, stepped, admin):
    service.configure(dialect="scos")
    assert b"scos:sensor_id" in admin.download(f"{RESULTS}1/1.sigmf-meta").body
    assert "ntia-2" in admin.get(f"{RESULTS}1/archive?dialect=ntia-3").json()["dialect"][0]


@pytest.mark.parametrize(
    ("header", "part"),
    [
        ("bytes=0-0", slice(0, 1)),
        ("bytes=700-99999", slice(700, 100_000)),
        ("bytes=120000-", slice(120_000, None)),
        ("bytes=-1500", slice(-1500, None)),
        ("bytes=5-99999999999", slice(5, None)),
    ],
)
def test_a_range_is_that_slice_of_the_archive(stepped, admin, header, part):
    whole = admin.download(f"{RESULTS}archive/")
    reply = admin.download(f"{RESULTS}archive/", **{"Range": header, "If-Range": whole["ETag"]})
    assert (reply.status_code, reply.body) == (206, whole.body[part])
    start, stop, _ = part.indices(len(whole.body))
    assert reply["Content-Range"] == f"bytes {start}-{stop - 1}/{len(whole.body)}"


def test_a_range_is_not_served_from_an_archive_that_has_changed(service, stepped, admin):
    before = admin.download(f"{RESULTS}archive/")
    run_again(service, admin, 1)
    resumed = {"Range": "bytes=10-", "If-Range": before["ETag"]}
    assert admin.download(f"{RESULTS}archive/", **resumed).status_code == 200
    assert admin.download(f"{RESULTS}archive/?task_id_max=1", **resumed).body == before.body[10:]


def test_odd_ranges_and_compression_leave_a_download_alone(stepped, admin):
    link = f"{RESULTS}1/1.sigmf-data"
    assert admin.download(link, Range="bytes=99999999-").status_code == 416
    for header in ("bytes=9-1", "bytes=0-1,5-6", "lines=1-2"):
        reply = admin.download(link, **{"Range": header, "Accept-Encoding": "gzip"})
        assert (reply.status_code, len(reply.body)) == (200, 14_000 * 8)
    assert admin.head(link)["Content-Length"] == str(14_000 * 8)


def test_what_has_no_data_has_no_archive(service, admin):
    admin.schedule(action="monitor_sigan")
    service.run_due()
    for path in ("archive/", "1/archive", "1/archive.json", "1/1.sigmf", "2/", f"{10**30}/"):
        reply = admin.get(RESULTS + path)
        assert (reply.status_code, list(reply.json())) == (404, ["detail"])
    assert admin.json("tasks/completed/")["results"][0]["archive"] is None


def test_a_file_removed_behind_our_back_is_reported(service, stepped, admin):
    next(service.home.recordings.rglob("*-1.sigmf-data")).unlink()
    assert "removed" in admin.get(f"{RESULTS}1/archive").json()["detail"]


def test_results_are_filtered_ordered_and_deleted_by_filter(service, admin):
    admin.schedule()
    run_again(service, admin, 4)
    TaskResult.objects.filter(task_id=2).update(status="failure", detail="Radio On Fire")

    def ids(**query):
        return [each["task_id"] for each in admin.json(RESULTS, **query)["results"]]

    assert ids(ordering="-started", limit=2) == [4, 3]
    assert ids(search="fire") == ids(status="failure") == [2]
    assert ids(task_id_min=2, task_id_max=3) == [2, 3]
    assert ids(started_after="2099-01-01T00:00Z") == ids(task_id_min=10**30) == []
    assert "status" in admin.get(RESULTS, {"status": "fine"}).json()
    assert "did you mean 'status'" in admin.delete(f"{RESULTS}?statsu=failure").json()["statsu"][0]
    for query in ("?status=", "?search=,", '?search=""', "?search=" + "a+" * 21):
        assert admin.delete(RESULTS + query).status_code == 400
    assert admin.delete(RESULTS, {"status": "failure"}).status_code == 400
    assert admin.delete(f"{RESULTS}/").status_code == 404
    assert admin.delete(f"{RESULTS}?search=fire").status_code == 204
    assert ids() == [1, 3, 4]
    assert len(service.files()) == 6
    admin.delete(RESULTS)
    assert (ids(), service.files()) == ([], [])


def test_a_page_takes_a_constant_number_of_queries(service, admin):
    admin.schedule(**STEPPED)
    counts = []
    for more in (1, 9):
        run_again(service, admin, more)
        with CaptureQueriesContext(connection) as queries:
            admin.json(RESULTS)
        counts.append(len(queries))
    # A page that may be too large for memory takes one to find out.
    assert counts[1] <= counts[0] + 1


def test_csv_has_each_value_on_its_axis(service, admin):
    admin.schedule(action="channel_statistics", parameters={"frequency": 1e9, "duration_ms": 20})
    service.run_due()
    recording = admin.json(f"{RESULTS}1/")["data"][0]
    rows = list(csv.DictReader(io.StringIO(admin.download(recording["csv"]).body.decode())))
    stored = np.frombuffer(admin.download(recording["sigmf_data"]).body, "<f4")
    np.testing.assert_allclose([float(row["value"]) for row in rows], stored, rtol=1e-6)
    peak = max(
        (row for row in rows if row["units"] == "dBm/Hz"), key=lambda row: float(row["value"])
    )
    assert (float(peak["x"]), peak["x_units"]) == (1e9, "Hz")
    assert (rows[-1]["x"], rows[-1]["x_units"], rows[-1]["units"]) == ("-30", "dBm", "percent")


def test_csv_keeps_a_formula_as_text(service, admin):
    admin.schedule(action="y_factor_cal", parameters={"duration_ms": 5, "reference_point": "=1+1"})
    service.run_due()
    assert admin.download(f"{RESULTS}1/1.csv").body.decode().splitlines()[1].endswith(",'=1+1")


@pytest.mark.parametrize("units", ["dBm", "watts", "volts"])
def test_sweeps_export_as_rtl_power_does(service, admin, units):
    admin.schedule(action="swept_tuned", parameters=CARRIER | {"units": units})
    run_again(service, admin, 2)
    lines = admin.download(f"{RESULTS}rtl_power.csv").body.decode().splitlines()
    assert len(lines) == 2
    date, time, low, high, step, samples, *levels = lines[0].split(", ")
    assert f"{date}T{time}" == admin.json(f"{RESULTS}1/")["started"][:19]
    assert (low, high, step, len(levels)) == ("990000000", "1010100000", "100000.00", 201)
    assert int(samples) > 0
    assert float(levels[100]) == max(map(float, levels)) == pytest.approx(-60, abs=0.1)


@pytest.mark.parametrize(
    ("action", "parameters"),
    [
        ("frequency_domain_detection", {"fft_size": 2**18, "nffts": 1}),
        ("channel_statistics", {"duration_ms": 20}),
    ],
)
def test_rtl_powers_axis_and_levels_hold_for_fine_bins_and_densities(
    service, admin, action, parameters
):
    admin.schedule(
        action=action, parameters=parameters | {"frequency": 999.7e6, "sample_rate": 1e6}
    )
    service.run_due()
    fields = admin.download(f"{RESULTS}rtl_power.csv").body.decode().split(", ")
    low, _, step, _, *levels = map(float, fields[2:])
    assert low + step * np.argmax(levels) == pytest.approx(1e9, abs=step)
    assert max(levels) == pytest.approx(-60, abs=0.15)


def test_rtl_power_does_not_mix_units(service, admin):
    admin.schedule(action="swept_tuned", parameters=CARRIER | {"units": "dBFS"})
    service.run_due()
    admin.patch("schedule/entry/", {"parameters": CARRIER})
    run_again(service, admin, 1)
    (line,) = admin.download(f"{RESULTS}rtl_power.csv").body.decode().splitlines()
    assert max(map(float, line.split(", ")[6:])) == pytest.approx(-60, abs=0.1)


def rtl_power(admin, query=""):
    """Each line's frequencies and levels."""
    lines = admin.download(f"{RESULTS}rtl_power.csv{query}").body.decode().splitlines()
    rows = [np.array(line.split(", ")[2:], float) for line in lines]
    return [(row[0] + row[2] * np.arange(len(row) - 4), row[4:]) for row in rows]


@pytest.mark.parametrize(
    ("frequency", "sample_rate", "counts"),
    [
        # Bins are 37.5 kHz wide, so 53 whole ones fit before the second capture begins.
        ([999.4e6, 1001.4e6], 2.4e6, [53, 64]),
        ([999.4e6, 1001.8e6], 2.4e6, [64, 64]),
        # From 993.6 MHz by 200 kHz, around one from 996.5 to 997.5 MHz.
        ([997e6, 1000e6], [1e6, 12.8e6], [14, 64, 44]),
    ],
    ids=["overlapping", "touching", "one within another"],
)
def test_rtl_powers_lines_lie_side_by_side(service, admin, frequency, sample_rate, counts):
    steps = {"frequency": frequency, "sample_rate": sample_rate, "fft_size": 64, "nffts": 2}
    admin.schedule(action="frequency_domain_detection", parameters=steps)
    service.run_due()
    lines = rtl_power(admin)
    assert [len(levels) for _, levels in lines] == counts
    bins, levels = np.hstack(lines)
    assert all(np.diff(bins) > 0)
    assert (bins[levels.argmax()], levels.max()) == (1e9, pytest.approx(-60, abs=0.2))


def test_every_task_in_rtl_power_has_the_latest_ones_bins(service, admin):
    admin.schedule(action="frequency_domain_detection")
    for frequency in (1001e6, 1e9 + 10, 1e9):
        values = {"frequency": frequency, "sample_rate": 2e6, "fft_size": 64, "nffts": 2}
        admin.patch("schedule/entry/", {"parameters": values})
        run_again(service, admin, 1)
    assert [bins[0] for bins, _ in rtl_power(admin)] == [999e6, 999e6]
    assert [bins[0] for bins, _ in rtl_power(admin, "?task_id_max=1")] == [1000e6]


def test_iq_has_no_csv(stepped, admin):
    assert stepped["data"][0]["csv"] is None
    for path in ("1/1.csv", "rtl_power.csv"):
        assert admin.get(RESULTS + path).status_code == 404

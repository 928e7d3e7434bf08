"""Feed monitoring far faster than a radio could, from Django's shell."""

import json
import tempfile
import time
from datetime import timedelta
from pathlib import Path

import numpy as np
from django.db import connection, transaction
from django.db.models import F, Sum
from django.utils import timezone

from actions.recording.writer import pair_paths
from bandwatch.monitoring import intake
from bandwatch.monitoring.history import folding, grains, thinning
from bandwatch.monitoring.models import (
    Alert,
    Emission,
    Setup,
    Sighting,
    Source,
    Summary,
    Tile,
    Watch,
)
from bandwatch.monitoring.spectrum import Measurement, Spectrum
from bandwatch.service.database import unsynced_transaction
from scheduler.storage.measurements import spectra_of
from tests.support import plain, scenes, sweeps
from tests.support.measuring import measure, simulated_sensor


def _take_in(source, measurement):
    prepared = intake.prepare(measurement)
    with unsynced_transaction():
        intake.take_in(source, prepared, timezone.now())


def _database_bytes():
    with connection.cursor() as cursor:
        size, pages, free = (
            cursor.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("page_size", "page_count", "freelist_count")
        )
    return size * (pages - free)


def months_of_sweeps(points, days):
    """One day is taken in sweep by sweep. The others are copies of its hours, folded for real."""
    chance, source, before = (
        np.random.default_rng(1),
        Source.objects.get(entry="survey"),
        _database_bytes(),
    )
    start = grains.floor(timezone.now(), grains.DAY) - timedelta(days=1)
    Watch.objects.create(
        name="w", entry="survey", condition="new", learning_seconds=3600, created=start
    )
    places = (
        sweeps.FIRST + (np.arange(40) + chance.uniform(0.2, 0.8, 40)) * points * sweeps.STEP / 40
    )
    on_air = [
        (hertz, chance.choice([0, 50e3, 200e3]), chance.uniform(15, 50), chance.choice([1, 1, 0.3]))
        for hertz in places
    ]
    spent = 0
    for minute in range(1440):
        heard = [
            (f, width, height + chance.normal(0, 2))
            for f, width, height, share in on_air
            if chance.random() < share
        ]
        floor = sweeps.FLOOR + np.sin(minute / 229) + 3 * np.sin(np.arange(points) / 1500)
        spectrum = Spectrum(sweeps.scale(points), sweeps.sweep(chance, heard, points, floor))
        began = time.process_time()
        _take_in(source, Measurement(minute + 1, start + timedelta(minutes=minute), (spectrum,)))
        spent += time.process_time() - began
    began = time.process_time()
    setup = Setup.objects.get(source=source)
    folding.fold(setup, start + timedelta(days=1))
    folded = time.process_time() - began
    _repeat_day(setup, days)
    folding.fold_all(timezone.now())
    figures = {"intake_ms": (spent + folded) / 1.44, "folding_ms": folded / 1.44}
    print(
        json.dumps(
            figures | {"bytes": _database_bytes() - before, "emissions": source.emissions.count()}
        )
    )


def _repeat_day(setup, days):
    def copy(summary, shift, parent=None):
        changed = {
            "id": None,
            "parent_id": parent,
            "first": summary.first - shift,
            "last": summary.last - shift,
        }
        made = Summary.objects.create(
            **{f.attname: getattr(summary, f.attname) for f in Summary._meta.fields} | changed
        )
        with connection.cursor() as cursor:
            cursor.execute(
                f"INSERT INTO {Tile._meta.db_table} (summary_id, kind, first_point, data) "
                f"SELECT %s, kind, first_point, data FROM {Tile._meta.db_table} "
                "WHERE summary_id = %s",
                [made.pk, summary.pk],
            )
        return made

    hours, sightings = (
        list(setup.summaries.filter(grain=grains.HOUR)),
        list(Sighting.objects.values()),
    )
    for shift in (timedelta(days=day) for day in range(days - 1, 0, -1)):
        with transaction.atomic():
            for hour in hours:
                made = copy(hour, shift)
                if shift <= thinning.DETAIL:
                    for part in hour.parts.all():
                        copy(part, shift, made.pk)
                else:
                    Summary.objects.filter(pk=made.pk).update(part_count=0)
            Sighting.objects.bulk_create(
                Sighting(
                    **row | {"id": None, "start": row["start"] - shift, "stop": row["stop"] - shift}
                )
                for row in sightings
            )
    size = setup.summaries.aggregate(size=Sum("size"))["size"]
    Setup.objects.filter(pk=setup.pk).update(
        first=F("first") - timedelta(days=days - 1), size=size, needs_folding=True
    )


SPAN = {
    "frequency_start": 430e6,
    "frequency_stop": 440e6,
    "resolution_bandwidth": 1e4,
    "sample_rate": 2.4e6,
}
FAULTS = {
    "image_rejection": 35,
    "aliasing": True,
    "droop": 1.3,
    "dc_offset_dbfs": -25,
    "flicker_corner": 50e3,
    "spurs": [{"offset": 300e3, "level_dbfs": -50}],
}
# Each with its mean height above the floor, about which it fades by 6 dB rms.
KNOWN = [
    ({"frequency": 430.7e6}, 50),
    ({"frequency": 431.9e6, "bandwidth": 180e3, "modulation": "fm"}, 35),
    ({"frequency": 433.92e6, "bandwidth": 40e3, "on_ms": 40, "period_ms": 160}, 35),
    ({"frequency": 435.3e6}, 8),
    ({"frequency": 436.4125e6, "bandwidth": 25e3, "modulation": "pi4_dqpsk"}, 25),
    ({"frequency": 438.3e6, "bandwidth": 600e3, "modulation": "ofdm"}, 12),
]
INTERVAL_S, LEARNING_S, STAY, EVERY = 300, 6 * 3600, 2, 5


def watched_week(days=7, seed=1):
    """Through the simulated radio and a real sweep. A stranger stays for two sweeps in five."""
    chance, source = np.random.default_rng(seed), Source.objects.create(entry="week")
    Watch.objects.create(name="w", entry="week", condition="new", learning_seconds=LEARNING_S)
    strangers, count = {}, days * 86_400 // INTERVAL_S
    with tempfile.TemporaryDirectory() as folder:
        for number in range(count):
            seconds = number * INTERVAL_S + chance.uniform(0, 1)
            if number % EVERY == 0 and number * INTERVAL_S > LEARNING_S and number + STAY <= count:
                strangers[number] = _stranger(chance, list(strangers.values())[-10:])
            heights = [(each, height + chance.normal(0, 6)) for each, height in KNOWN]
            heights += [(each, 10) for first, each in strangers.items() if number - first < STAY]
            done = measure(_sensor(seconds, heights), Path(folder), "swept_tuned", **SPAN)
            spectra = spectra_of([(pair_paths(done.directory, "test", 1)[0], done.recordings[0])])
            kinds = tuple({warning.partition(":")[0] for warning in done.warnings})
            _take_in(source, Measurement(number, sweeps.at(seconds), spectra, warnings=kinds))
    caught, false = set(), 0
    for alert in Alert.objects.all():
        first = alert.result - alert.result % EVERY
        if (
            first in strangers
            and alert.result - first < STAY
            and _is_about(alert, strangers[first])
        ):
            false += first in caught
            caught.add(first)
        else:
            false += 1
    rows = sum(
        any(_is_about(row, each) for each, _ in KNOWN)
        for row in Emission.objects.filter(source=source)
    )
    counts = {"sweeps": count, "strangers": len(strangers), "known": len(KNOWN), "rows": rows}
    print(json.dumps(counts | {"caught": len(caught), "false": false}))


def _is_about(heard, emitter, slack=15e3):
    return abs(heard.frequency - emitter["frequency"]) < emitter.get("bandwidth", 0) / 2 + slack


def _stranger(chance, recent):
    """Anywhere clear of the others."""
    bandwidth = float(chance.choice([0, 0, 25e3, 100e3]))
    while True:
        frequency = chance.uniform(430.1e6, 439.9e6)
        others = [*recent, *(each for each, _ in KNOWN)]
        if all(
            abs(frequency - each["frequency"]) > each.get("bandwidth", 0) / 2 + 150e3
            for each in others
        ):
            return {"frequency": frequency} | ({"bandwidth": bandwidth} if bandwidth else {})


def _sensor(seconds, heights):
    """The floor drifts by 3 dB either way each day, and slopes by up to 10 dB every three."""
    drift, slope = 3 + 3 * np.sin(seconds / 13_751), 0.5 - 0.5 * np.cos(seconds / 41_253)
    emitters = []
    for emitter, height in heights:
        floor = scenes.NOISE_DBM_PER_HZ + drift + slope * (emitter["frequency"] - 430e6) / 1e6
        power = floor + plain.db(max(emitter.get("bandwidth", 0), 1e4)) + height
        emitters.append(emitter | {"power_dbm": min(power, -55)})
    return simulated_sensor(
        seed=int(seconds),
        start_time=1.7e9 + seconds,
        emitters=emitters,
        preselector={"gain": 50, "noise_figure": 4 + drift},
        receiver=scenes.RECEIVER
        | FAULTS
        | {"floor_slope": {"frequency": 430e6, "db_per_mhz": slope}},
    )

import json
import os
from datetime import UTC, datetime

import pytest

from hardware.calibration.formats import parse_tables
from hardware.calibration.onboard import OnboardStore
from hardware.calibration.table import Point, Table


def made(day, *frequencies, radio="rtlsdr:1"):
    tree = {each: Point(gain=day) for each in frequencies}
    return Table(
        "onboard.json",
        ("frequency",),
        tree,
        datetime(2025, 1, day, 0, 0, 0, 123456, UTC),
        radio=radio,
    )


def stored(folder):
    path = folder / "onboard.json"
    return (
        parse_tables(json.loads(path.read_text()), path.name, "gain", []) if path.exists() else []
    )


def save(folder, *tables):
    for table in tables:
        OnboardStore(folder / "onboard.json", folder / "history", stored(folder)).save(table, "uid")


def test_a_table_replaces_the_ones_that_it_covers_and_all_are_kept_in_the_history(tmp_path):
    save(tmp_path, made(1, 2e8), made(2, 9e8), made(3, 2e8, radio="rtlsdr:2"), made(4, 1e8, 3e8))
    assert stored(tmp_path) == [made(4, 1e8, 3e8), made(3, 2e8, radio="rtlsdr:2"), made(2, 9e8)]
    history = sorted((tmp_path / "history").iterdir())
    assert [each.name[:8] for each in history] == [f"2025010{day}" for day in (1, 2, 3, 4)]
    assert parse_tables(json.loads(history[0].read_text()), "onboard.json", "gain", []) == [
        made(1, 2e8)
    ]


def test_a_save_that_fails_leaves_the_last_table(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError("No space left on device")

    save(tmp_path, made(1, 2e8))
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        save(tmp_path, made(2, 2e8))
    assert stored(tmp_path) == [made(1, 2e8)]


def test_a_table_that_is_covered_only_in_part_stays(tmp_path):
    save(tmp_path, made(1, 2e8, 9e8), made(2, 2e8))
    assert stored(tmp_path) == [made(2, 2e8), made(1, 2e8, 9e8)]

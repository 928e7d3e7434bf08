"""Every field of the API at and beyond its limits, which takes too long for every change."""

import tempfile
from pathlib import Path

from tests.benchmarks.rows import Row
from tests.support.fuzzing import assert_survives_fuzzing
from tests.support.live import LiveSensor


def boundaries():
    with tempfile.TemporaryDirectory() as folder, LiveSensor(Path(folder, "home")) as sensor:
        count = assert_survives_fuzzing(sensor, Path(folder), "coverage")
    return [Row("Requests answered as the schema says", str(count), "All", count > 0)]

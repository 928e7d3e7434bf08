import base64

import numpy as np
import pytest


def tenths(row):
    return np.frombuffer(base64.b64decode(row["values"]), "<i2") / 10


def test_a_spectrogram_shows_when_and_where_a_burst_was(service, admin):
    asked = {"frequency": 868.9e6, "sample_rate": 1e6, "pre_trigger_ms": 10, "duration_ms": 30}
    admin.schedule(action="triggered_iq", parameters=asked)
    service.run_due()
    picture = admin.json("/entries/entry/1/1/spectrogram")
    levels = np.array([tenths(row) for row in picture["rows"]])
    loud = levels > np.median(levels) + 25
    times = np.flatnonzero(loud.mean(axis=1) > 0.1) / len(levels) * picture["seconds"]
    band = picture["low"] + np.flatnonzero(loud.mean(axis=0) > 0.1) / 512 * 1e6
    assert (times[0], times[-1]) == pytest.approx((0.010, 0.018), abs=0.001)
    assert (band[0], band[-1]) == pytest.approx((868.85e6, 869.05e6), abs=6e3)

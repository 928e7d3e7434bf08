from dataclasses import replace
from types import SimpleNamespace

from hardware.gps import Position
from tests.support.measuring import measure, simulated_sensor


def test_the_fix_is_reported_and_outlasts_the_signal(tmp_path):
    position = Position(latitude=39.995, longitude=-105.262, altitude=1650)
    fix = SimpleNamespace(position=position, clock_offset_s=-0.25)
    gps = SimpleNamespace(next_fix=lambda timeout_s: fix, current=lambda: None)
    sensor = simulated_sensor()
    sensor = replace(
        sensor,
        profile=replace(sensor.profile, has_gps=True),
        gps=gps,
        position_file=tmp_path / "position.json",
    )
    detail = measure(sensor, tmp_path, "sync_gps").detail
    assert detail.startswith("Location 39.995000, -105.262000, 1650.0 m. Clock offset -0.250 s")
    assert sensor.position() == position

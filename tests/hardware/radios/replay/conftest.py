import pytest

from tests.support.measuring import bare_sensor, measure


@pytest.fixture
def replay(tmp_path):
    def replay(path, options="", action="iq", **values):
        sensor = bare_sensor(f"driver=replay,path={path},paced=false,{options}")
        try:
            defaults = {"duration_ms": 1} if action == "iq" else {}
            return measure(sensor, tmp_path / "out", action, **defaults | values)
        finally:
            sensor.radio.close()

    return replay

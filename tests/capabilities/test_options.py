import json
from ipaddress import ip_network

import pytest

from actions.recording import dialects
from bandwatch.documents.errors import SensorError
from capabilities import options
from capabilities.home import FORMAT, Home


def read(home, **variables):
    given = {f"BANDWATCH_{name}": value for name, value in variables.items()}
    return options.read_options({"BANDWATCH_HOME": str(home)} | given)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_env_file_is_read_as_people_write_it_and_the_environment_wins(tmp_path, encoding):
    lines = [
        "# A comment",
        'export BANDWATCH_RADIO = "driver=rtlsdr,serial=#1"  # was "driver=uhd"',
        "bandwatch_dialect=SCOS",
        "BANDWATCH_CALLBACK_ALLOW=10.0.0.1/8, ::1",
        "BANDWATCH_RESERVE_MB=1",
        "BANDWATCH_RETENTION_DAYS=",
        "CALIBRATION_EXPIRATION_LIMIT=6 min",
    ]
    (tmp_path / ".env").write_bytes("\r\n".join(lines).encode(encoding))
    found = read(tmp_path, RESERVE_MB="2")
    assert (found.radio, found.dialect) == ("driver=rtlsdr,serial=#1", "scos")
    assert found.callback_allow == (ip_network("10.0.0.0/8"), ip_network("::1"))
    assert (found.reserve_mb, found.retention_days, found.calibration_expiry) == (2, None, 360)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"RADIO": "rtlsdr"}, "BANDWATCH_RADIO: 'rtlsdr' is not KEY=VALUE"),
        ({"RETENTION_DAY": "3"}, "BANDWATCH_RETENTION_DAY: .*did you mean 'retention_days'"),
        ({"CALLBACK_ALLOW": "lan"}, "BANDWATCH_CALLBACK_ALLOW: 'lan' does not appear to be"),
        ({"DATABASE_URL": "postgresql://u:hush@host:543210/x"}, "URL: its port must be"),
        ({"BIND": "8000"}, "BANDWATCH_BIND: expected HOST:PORT"),
        (
            {"DATABASE_URL": "mysql://user:hush@host/x"},
            "^BANDWATCH_DATABASE_URL: expected [^:]+:..USER",
        ),
    ],
)
def test_a_bad_option_is_named(tmp_path, variables, message):
    with pytest.raises(SensorError, match=message):
        read(tmp_path, **variables)


def test_a_broken_line_is_named(tmp_path):
    (tmp_path / ".env").write_text("\nradio please")
    with pytest.raises(SensorError, match=r"\.env: line 2"):
        read(tmp_path)


def test_the_options_know_every_dialect():
    assert options.DIALECTS == dialects.DIALECTS


def test_a_new_home_is_filled_in_once_and_nothing_is_overwritten(tmp_path):
    home = Home(tmp_path)
    home.configs.mkdir()
    (home.configs / "Sensor_Definition.JSON").write_text("mine")
    home.prepare()
    (home.configs / "actions" / "iq.yml").unlink()
    home.prepare()
    assert [path.read_text() for path in home.configs.glob("[sS]ensor*")] == ["mine"]
    assert len(list((home.configs / "actions").iterdir())) == 10


def test_the_secret_key_is_generated_once_and_is_private(tmp_path):
    assert (
        Home(tmp_path).secret_key()
        == Home(tmp_path).secret_key()
        != Home(tmp_path / "b").secret_key()
    )
    assert (tmp_path / "secret_key").stat().st_mode & 0o777 == 0o600


def test_a_home_from_a_newer_release_is_refused_untouched(tmp_path):
    (tmp_path / "format.json").write_text(json.dumps({"format": FORMAT + 1}))
    with pytest.raises(SensorError, match="newer release"):
        Home(tmp_path).prepare()
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize(("kept", "gains_it"), [("iq.yml", True), ("own.yml", False)])
def test_a_home_of_format_1_gains_the_new_default_action_once(tmp_path, kept, gains_it):
    actions = tmp_path / "configs/actions"
    actions.mkdir(parents=True)
    (actions / kept).write_text("iq: {name: iq, adjustable: all}")
    (tmp_path / "format.json").write_text(json.dumps({"format": 1, "id": "mast"}))
    Home(tmp_path).prepare()
    assert (actions / "receiver_cal.yml").exists() is gains_it
    assert json.loads((tmp_path / "format.json").read_text()) == {"format": FORMAT, "id": "mast"}
    (actions / "receiver_cal.yml").unlink(missing_ok=True)
    Home(tmp_path).prepare()
    assert [each.name for each in actions.iterdir()] == [kept]

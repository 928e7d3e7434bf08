import pytest
from hypothesis import settings as hypothesis_settings

from capabilities.options import read_options
from tests.support.live import LiveSensor

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis_settings.load_profile("seeded")

SLOW_FOLDERS = ("system", "sensor", "manager", "scheduler")


def pytest_collection_modifyitems(items):
    """The slowest files first, so that no worker is left with one at the end."""
    items.sort(key=lambda item: [not item.nodeid.startswith(f"tests/{f}/") for f in SLOW_FOLDERS])


@pytest.fixture
def service(db, settings, tmp_path):
    """A new home and an empty database, with an unpaced simulated radio."""
    from tests.support.service import Service

    settings.BANDWATCH = read_options(
        {
            "BANDWATCH_HOME": str(tmp_path / "home"),
            "BANDWATCH_RADIO": "driver=simulated,paced=false",
            "BANDWATCH_FQDN": "mast.example",
        }
    )
    settings.BANDWATCH.folders.prepare()
    settings.CACHES = {
        name: cache | {"LOCATION": str(tmp_path / name)} for name, cache in settings.CACHES.items()
    }
    return Service(settings)


def _caller(name, role):
    @pytest.fixture(name=name)
    def fixture(service):
        from tests.support.service import Caller

        return Caller(name if role else None, role)

    return fixture


admin, operator, rival, viewer, stranger = (
    _caller("admin", "admin"),
    _caller("operator", "operator"),
    _caller("rival", "operator"),
    _caller("viewer", "viewer"),
    _caller("stranger", None),
)


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    """One sensor in real processes for a whole file of tests, so each uses names of its own."""
    home = tmp_path_factory.mktemp("live") / "home"
    with LiveSensor(home, callback_allow="127.0.0.0/8", callback_timeout=25) as sensor:
        yield sensor

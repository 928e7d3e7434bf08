import sys

import pytest
from django.core.exceptions import ImproperlyConfigured

from tests.support.fleet import recorded
from tests.support.system import free_port


@pytest.fixture(autouse=True)
def _no_cloud(monkeypatch):
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")


def test_a_bucket_without_its_packages_says_what_to_install(service, monkeypatch):
    monkeypatch.setitem(sys.modules, "boto3", None)
    with pytest.raises(ImproperlyConfigured, match=r"STORAGE_URL .* install bandwatch\[s3\]"):
        service.configure(storage_url="http://key:secret@127.0.0.1:9/recordings")


def test_a_parcel_waits_while_the_bucket_is_away(north, campaign, service, viewer):
    campaign()
    packed = north.pack("band", north.result("band"))
    service.configure(storage_url=f"http://key:secret@127.0.0.1:{free_port()}/recordings")
    reply = north.request(north.route_of(packed), packed)
    assert (reply.status_code, reply.json()["code"]) == (503, "storage")
    service.configure()
    north.send(packed)
    held = viewer.download("/sensors/north/api/v1/tasks/completed/band/1/1.sigmf-data")
    assert held.body == recorded()[0]["data"]

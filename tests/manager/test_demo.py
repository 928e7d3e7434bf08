"""What `serve --demo` sets up."""

import pytest

from bandwatch.documents.errors import InvalidInputError
from bandwatch.monitoring.emissions import listing
from bandwatch.monitoring.models import Alert, Emission, Source, Station
from manager.cli import demo, demo_sensors
from manager.models import Campaign
from manager.options import options
from tests.support.fleet import files_of
from tests.support.measuring import simulated_sensor


def test_all_three_hear_the_interferer_and_it_alone_raises_alerts(admin, invited, service):
    demo.prepare(options())
    ism = Campaign.objects.get(name="ism-band")
    for place in demo_sensors.PLACES:
        scene = demo_sensors.scene_at(place)
        scene["emitters"][-1]["on_ms"] = scene["emitters"][-1]["period_ms"]
        files, _ = files_of(simulated_sensor(**scene), ism.action, **ism.parameters)
        sensor = invited(place.name, demo_sensors.TAG).join()
        sensor.deliver(ism.name, sensor.result(ism.name, files))
    service.work()
    assert [round(each.frequency, -4) for each in Alert.objects.all()] == [434.65e6] * 3
    heard = listing.heard_by(Emission.objects.filter(station=None)[0], Source.objects.all())
    assert [each.source.sensor for each in heard] == ["malmo", "copenhagen", "helsingborg"]


def test_its_campaigns_suit_a_simulated_sensor(admin, invited, campaign):
    demo.prepare(options())
    invited("north", "coast").join()
    for each in list(Campaign.objects.all()):
        twin = campaign(f"twin-{each}", action=each.action, parameters=each.parameters)
        assert twin["warnings"] == []


def test_a_second_start_adds_nothing(admin):
    demo.prepare(options())
    counts = Campaign.objects.count(), Station.objects.count()
    demo.prepare(options())
    assert (Campaign.objects.count(), Station.objects.count()) == counts


def test_it_keeps_out_of_a_real_fleet(north):
    with pytest.raises(InvalidInputError, match="another home"):
        demo.prepare(options())
    assert not Campaign.objects.exists()

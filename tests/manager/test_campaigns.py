import pytest

from bandwatch import protocol
from manager.models import Description
from tests.support.fleet import SWEEP


def states(caller, **query):
    return {
        each["sensor"]: each["state"] for each in caller.json("campaigns/band/", **query)["states"]
    }


def wanted(sensor):
    return {each.name: each.fields for each in sensor.report().orders if each.fields}


def test_all_its_sensors_share_one_grid_even_one_that_is_tagged_later(
    north, invited, campaign, admin
):
    south, inland = invited("south").join(), invited("inland").join()
    for each in (north, south, inland):
        each.report()
    made = campaign(sensors=["south"], parameters=SWEEP)
    assert [each.has_news() for each in (north, south, inland)] == [True, True, False]
    assert wanted(north) == wanted(south) != wanted(inland) == {}
    assert states(admin) == {"north": "pending", "south": "pending"}
    admin.patch("sensors/inland/", {"tags": ["coast"]})
    assert (inland.has_news(), wanted(inland)["band"]["start"]) == (True, made["start"])
    admin.patch("sensors/north/", {"tags": []})
    assert wanted(north) == {}
    south.report()
    assert states(admin) == {"inland": "pending", "north": "withdrawn", "south": "active"}


def test_edit_pause_stop_and_end(north, campaign, operator, rival):
    campaign()
    north.report()
    assert rival.patch("campaigns/band/", {"interval": 5}).status_code == 403
    operator.patch("campaigns/band/", {"interval": 5, "is_active": False})
    assert (
        north.has_news(),
        wanted(north)["band"]["interval"],
        wanted(north)["band"]["is_active"],
    ) == (True, 5, False)
    assert north.report().orders[0].cancel_before is None
    assert operator.delete("campaigns/band/running/").status_code == 202
    assert north.report().orders[0].cancel_before is not None
    assert operator.delete("campaigns/band/").status_code == 204
    assert (wanted(north), operator.get("campaigns/band/").status_code) == ({}, 404)
    assert states(operator, ended="true") == {"north": "withdrawn"}


def test_a_name_can_be_reused_only_by_who_may_have_its_results(north, campaign, operator, rival):
    campaign(roles=["admin"])
    north.report()
    north.deliver("band")
    operator.delete("campaigns/band/")
    north.deliver("band")
    assert (
        "Somebody else"
        in rival.post("campaigns/", {"name": "band", "action": "iq", "tags": ["coast"]}).json()[
            "name"
        ][0]
    )
    campaign(action="iq")
    assert (north.report().orders[0].holdings.highest_task_id, wanted(north)["band"]["action"]) == (
        2,
        "iq",
    )


def test_a_sensors_refusal_is_shown(north, campaign, viewer):
    campaign()
    (order,) = north.report().orders
    north.report(
        entries=[
            protocol.EntryReport(
                name="band", revision=order.revision, refusal="<b>no</b>", exists=False
            )
        ]
    )
    (state,) = viewer.json("campaigns/band/")["states"]
    assert (state["state"], state["refusal"]) == ("refused", "<b>no</b>")


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ({"action": "sweep"}, "north: it has no action"),
        ({"parameters": {"frequency_start": 1e9, "frequency_stop": 9e9}}, "north: frequency_stop"),
        ({"parameters": {"gian": 3}}, "no such parameter"),
        ({"sensors": ["nort"]}, "north"),
        ({"sensors": [], "tags": []}, "Name some"),
        ({"priority": -1}, "0"),
        ({"upload": "some"}, "not a valid"),
        ({"tags": ["a b"]}, "letters"),
    ],
)
def test_it_is_checked_when_it_is_posted(north, campaign, bad, cause):
    ((field, causes),) = campaign(expect=400, **bad).items()
    assert (field, cause in str(causes)) == (next(iter(bad)), True)


def test_one_tagged_sensor_that_cannot_is_only_a_warning(north, invited, campaign):
    narrow = north.joining.description.model_copy(deep=True)
    narrow.capabilities["radio"]["frequency_ranges"] = [[1e6, 100e6]]
    invited("narrow", "coast").join().report(description=narrow)
    assert campaign(parameters=SWEEP | {"units": "dBm"})["warnings"][0].startswith(
        "narrow will refuse it"
    )
    assert [*campaign("named", expect=400, parameters=SWEEP, sensors=["narrow"])] == ["parameters"]


def test_what_only_a_newer_sensor_knows_is_left_to_it(north, campaign):
    row = Description.objects.get()
    actions = row.content["capabilities"]["actions"]
    actions.append({"name": "novel", "type": "novel", "adjustable": ["x"]})
    next(each for each in actions if each["name"] == "iq")["adjustable"].append("dither")
    row.save()
    assert campaign("a", action="novel", parameters={"x": 1})["warnings"] == []
    assert campaign("b", action="iq", parameters={"dither": True})["warnings"] == []

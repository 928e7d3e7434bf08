from drf_spectacular.generators import EndpointEnumerator
from drf_spectacular.settings import patched_settings

from manager import settings as own
from tests.support.examples import examples_in, operations, try_examples


def test_each_operation_has_a_summary_and_its_example_is_accepted(admin, north):
    found = operations(admin)
    assert all(each["summary"] for each in found.values())
    examples = examples_in(found)
    try_examples(admin, examples, ("campaigns", "invitations", "watches"))
    tagging = examples["patch", "/api/v1/sensors/{name}/"]
    assert admin.patch("sensors/north/", tagging).status_code == 200


def test_the_schema_command_too_leaves_out_the_routes_beneath_a_sensors_name(service):
    with patched_settings({"PREPROCESSING_HOOKS": own.SPECTACULAR_SETTINGS["PREPROCESSING_HOOKS"]}):
        paths = {each[0] for each in EndpointEnumerator().get_api_endpoints()}
    assert "/api/v1/campaigns/" in paths
    assert not any(each.startswith("/sensors/") for each in paths)

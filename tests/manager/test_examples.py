from tests.support.examples import examples_in, operations, try_examples


def test_each_operation_has_a_summary_and_its_example_is_accepted(admin, north):
    found = operations(admin)
    assert all(each["summary"] for each in found.values())
    examples = examples_in(found)
    try_examples(admin, examples, ("campaigns", "invitations", "watches"))
    tagging = examples["patch", "/api/v1/sensors/{name}/"]
    assert admin.patch("sensors/north/", tagging).status_code == 200

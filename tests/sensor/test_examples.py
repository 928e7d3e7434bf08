from tests.support.examples import examples_in, operations, try_examples


def test_each_operation_has_a_summary_and_its_example_is_accepted(admin, operator):
    found = operations(operator)
    assert all(3 < len(each["summary"]) < 100 for each in found.values())
    assert found["post", "/api/v1/schedule/"]["summary"] == "Add an entry"
    examples = examples_in(found)
    try_examples(admin, examples, ("schedule", "watches", "stations", "users"))
    for caller, verb, route in (
        (operator, "put", "users/me/"),
        (operator, "patch", "users/me/"),
        (operator, "post", "ieee/tasks/"),
        (operator, "post", "tasks/estimate/"),
        (admin, "post", "schedule/{name}/estimate/"),
    ):
        body = examples[verb, f"/api/v1/{route}"]
        reply = getattr(caller, verb)(route.format(name="fm-band"), body)
        assert reply.status_code in (200, 201), (route, reply.content)


def test_a_viewer_can_manage_their_own_password_and_tokens(viewer, client):
    me = viewer.json("users/me/")
    assert viewer.patch("users/me/", {"password": "a much longer one"}).status_code == 200
    assert client.login(username="viewer", password="a much longer one")
    issued = viewer.post(f"users/{me['id']}/tokens/").json()
    assert viewer.delete(f"users/{me['id']}/tokens/{issued['id']}/").status_code == 204

"""The example bodies in a service's OpenAPI schema."""


def operations(caller):
    paths = caller.json("schema/", format="openapi")["paths"]
    return {(verb, path): each for path in paths for verb, each in paths[path].items()}


def examples_in(found):
    return {
        key: each["requestBody"]["content"]["application/json"]["example"]
        for key, each in found.items()
        if "requestBody" in each
    }


def try_examples(caller, examples, collections):
    """Post to each collection, then replace and change what that made."""
    for collection in collections:
        path = f"/api/v1/{collection}/"
        made = caller.post(path, examples["post", path])
        assert made.status_code == 201, made.content
        for (verb, route), body in examples.items():
            if route in (f"{path}{{name}}/", f"{path}{{id}}/"):
                reply = getattr(caller, verb)(made.json()["self"], body)
                assert reply.status_code == 200, (verb, route, reply.content)

"""Look into SigMF metadata, and check it against NTIA's schema."""

import json

import jsonschema

from tests.support.system import reference


def leaves(tree, path=""):
    """Every plain value, after a path such as `global/core:extensions/0/name`."""
    if isinstance(tree, dict | list):
        for key, branch in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from leaves(branch, f"{path}/{key}" if path else str(key))
    else:
        yield path, tree


def at(tree, path):
    for key in path.split("/"):
        tree = tree[int(key) if isinstance(tree, list) else key]
    return tree


def ntia_schema(generation):
    return json.loads(reference(f"specs/ntia-{generation}.schema.json").read_text())


def validate_ntia_2(value, definition=None):
    schema = ntia_schema(2)
    if definition:
        schema = {"$ref": f"#/$defs/{definition}", "$defs": schema["$defs"]}
    jsonschema.Draft202012Validator(schema).validate(value)

"""Look into SigMF metadata, and check it against NTIA's schema."""

import hashlib
import io
import json
import lzma
import tarfile

import jsonschema
import numpy as np
import pytest
import sigmf

from tests.support.system import REFERENCE, reference


def leaves(tree, path=""):
    """Every plain value, after a path such as `global/core:extensions/0/name`."""
    if isinstance(tree, dict | list):
        for key, branch in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from leaves(branch, f"{path}/{key}" if path else str(key))
    else:
        yield path, tree


def ntia_schema(generation):
    return json.loads(reference(f"specs/ntia-{generation}.schema.json").read_text())


def validate_ntia_2(value, definition=None):
    schema = ntia_schema(2)
    if definition:
        schema = {"$ref": f"#/$defs/{definition}", "$defs": schema["$defs"]}
    jsonschema.Draft202012Validator(schema).validate(value)


def differences(expected, found, path=""):
    """Walk `expected`, and list what `found` lacks or has otherwise. It may have more keys."""
    if isinstance(expected, dict) and isinstance(found, dict):
        pairs = [(key, value, found.get(key)) for key, value in expected.items()]
    elif isinstance(expected, list) and isinstance(found, list) and len(found) == len(expected):
        pairs = zip(range(len(found)), expected, found, strict=True)
    else:
        if isinstance(expected, type):
            same = isinstance(found, expected)
        elif isinstance(expected, bool) or isinstance(found, bool):
            same = found is expected
        else:
            same = found == (pytest.approx(expected) if isinstance(expected, float) else expected)
        return [] if same else [f"{path}: expected {expected!r:.80}, found {found!r:.80}"]
    return [line for key, *pair in pairs for line in differences(*pair, f"{path}/{key}")]


def keys_in(tree):
    """Every key at any depth, without its namespace."""
    parts = {part for path, _ in leaves(tree) for part in path.split("/")}
    return {part.rpartition(":")[2] for part in parts if not part.isdecimal()}


def fetch(sensor, result, dtype):
    """Each recording's metadata and values, once every archive has been validated."""
    assert result["status"] == "success", result["detail"]
    path, pairs = sensor.home.with_name("got.sigmf"), []
    for link in (
        result["data"][0]["archive"],
        *(each["recording_archive"] for each in result["data"]),
    ):
        path.write_bytes(sensor.http.get(link).content)
        sigmf.fromfile(path).validate()
        with tarfile.open(fileobj=io.BytesIO(path.read_bytes())) as tar:
            files = {each.name[-4:]: tar.extractfile(each).read() for each in tar if each.isfile()}
        metadata = json.loads(files["meta"])
        if REFERENCE.exists():
            validate_ntia_2(metadata)
        pairs.append((metadata, np.frombuffer(files["data"], dtype)))
    return pairs[1:]


def read_sea(archive):
    """The metadata, and each graph with a row to a capture, if it has what NIST's reader needs."""
    with tarfile.open(fileobj=io.BytesIO(archive), mode="r:") as tar:
        data, meta = (
            tar.extractfile(next(name for name in tar.getnames() if name.endswith(part))).read()
            for part in (".sigmf-data", ".sigmf-meta")
        )
    metadata = json.loads(meta)
    header, captures = metadata["global"], metadata["captures"]
    assert header["core:sha512"] == hashlib.sha512(data).hexdigest()
    assert (header["core:datatype"], header["core:num_channels"]) == ("rf16", len(captures))
    seventh = header["core:extensions"][6]
    assert (seventh["name"], seventh["version"]) == ("ntia-nasctn-sea", "v0.6.0")
    assert len(header["ntia-algorithm:processing"]) == 1
    assert {"name", "start"} <= header["ntia-scos:schedule"].keys()
    assert header["ntia-diagnostics:diagnostics"]["datetime"]
    assert header["core:geolocation"]["coordinates"]
    (columns,) = {
        (*each, *each["ntia-sensor:sensor_calibration"], *each["ntia-sensor:sigan_settings"])
        for each in captures
    }
    assert "reference" in columns
    assert len(set(columns)) == len(columns)
    values = np.frombuffer(lzma.decompress(data, lzma.FORMAT_XZ), "<f2").reshape(len(captures), -1)
    graphs = {}
    for graph in header["ntia-algorithm:data_products"]:
        size = graph["length"] * len(graph.get("series", [""]))
        graphs[graph["name"]], values = values[:, :size].astype(float), values[:, size:]
    assert values.size == 0
    return metadata, graphs

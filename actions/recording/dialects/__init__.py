"""Render a recording's metadata in one generation of the specifications."""

import json

from actions.recording.dialects import core, ntia_1, ntia_1_2019, ntia_2, scos
from actions.recording.dialects.core import Json
from actions.recording.model import Recording

_MODULES = {"ntia-2": ntia_2, "ntia-1": ntia_1, "ntia-1-2019": ntia_1_2019, "scos": scos}
DIALECTS = tuple(_MODULES)
# The dialect of the `.sigmf-meta` files in a home.
STORED = "ntia-2"


def render(recording: Recording, dialect: str) -> Json:
    module = _MODULES[dialect]
    return core.assemble(recording, module.describe(recording), module.EXTENSIONS)


def encode(recording: Recording, dialect: str) -> bytes:
    return json.dumps(render(recording, dialect), indent=1, allow_nan=False).encode()

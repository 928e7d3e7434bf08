"""Open the radio that a spec names. One that fails never falls back to another."""

from importlib.metadata import entry_points

from bandwatch.documents.errors import FileError, InvalidInputError
from bandwatch.documents.model import validate
from hardware.errors import RadioError
from hardware.radios.interface import Radio
from hardware.radios.replay.options import ReplayOptions
from hardware.radios.replay.radio import ReplayRadio
from hardware.radios.scene import Scene
from hardware.radios.simulated import SimulatedOptions, SimulatedRadio
from hardware.radios.soapy.device import SoapyRadio
from hardware.radios.spec import RadioSpec


def open_radio(spec: RadioSpec, scene: Scene | None = None) -> Radio:
    try:
        if spec.simulated:
            options = validate(SimulatedOptions, spec.arguments)
            return SimulatedRadio(scene or Scene(), paced=options.paced)
        if spec.driver == "replay":
            return ReplayRadio(validate(ReplayOptions, spec.arguments))
        for plugin in entry_points(group="bandwatch.radios", name=spec.driver):
            radio: Radio = plugin.load()(spec.arguments)
            return radio
        return SoapyRadio(spec)
    except (InvalidInputError, FileError) as error:
        raise RadioError(f"driver={spec.driver}: {error}") from error

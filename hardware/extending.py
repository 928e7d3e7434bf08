"""The public names with which to add a radio. See docs/internals/extending.md."""

from hardware.errors import RadioError, SamplesLostError
from hardware.radios.interface import Radio, RadioInfo, Range, Samples, Settings

__all__ = ["Radio", "RadioError", "RadioInfo", "Range", "Samples", "SamplesLostError", "Settings"]

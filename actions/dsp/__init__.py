"""Pure array code. Whatever takes `blocks` gives the same result wherever they are cut.

As in SciPy, a submodule loads when it is first used. So the web process can import an action's
parameters without paying for SciPy and Numba.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from actions.dsp import channel, noise, passband, spectrum, statistics, trigger
    from actions.dsp.filtering import filters
    from actions.dsp.occupancy import band, emissions, tally
    from actions.dsp.sweeping import mirrors, spurious, stitching, trace

__all__ = [
    "band", "channel", "emissions", "filters", "mirrors", "noise", "passband", "spectrum",
    "spurious", "statistics", "stitching", "tally", "trace", "trigger",
]  # fmt: skip
_PACKAGES = {
    "filters": "filtering.",
    **dict.fromkeys(("band", "emissions", "tally"), "occupancy."),
    **dict.fromkeys(("mirrors", "spurious", "stitching", "trace"), "sweeping."),
}


def __getattr__(name: str) -> ModuleType:
    if name not in __all__:
        raise AttributeError(name)
    return importlib.import_module(f"{__name__}.{_PACKAGES.get(name, '')}{name}")


def load() -> None:
    """Import and compile now, so that no task has to wait for it."""
    for name in __all__:
        __getattr__(name)

"""Pure array code. Whatever takes `blocks` gives the same result wherever they are cut.

As in SciPy, a submodule loads when it is first used. So the web process can import an action's
parameters without paying for SciPy and Numba.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from actions.dsp import channel, noise, occupancy, spectrum, statistics, trigger
    from actions.dsp.filtering import filters

__all__ = ["channel", "filters", "noise", "occupancy", "spectrum", "statistics", "trigger"]


def __getattr__(name: str) -> ModuleType:
    if name not in __all__:
        raise AttributeError(name)
    package = f"{__name__}.filtering" if name == "filters" else __name__
    return importlib.import_module(f"{package}.{name}")


def load() -> None:
    """Import and compile now, so that no task has to wait for it."""
    for name in __all__:
        __getattr__(name)

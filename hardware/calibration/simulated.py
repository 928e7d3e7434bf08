"""The simulated radio's own calibration: the truth of its scene."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from hardware.calibration.planes import ANTENNA_OUTPUT
from hardware.calibration.table import Key, Point, Table, grow_tree
from hardware.radios.interface import Settings
from hardware.radios.scene import Scene


@dataclass(frozen=True)
class _ExactTable(Table):
    """Exact at every setting. Its tree holds only a sample of points, for display."""

    scene: Scene = field(default_factory=Scene)

    def lookup(self, settings: Mapping[str, Key]) -> Point:
        return _true_point(self.scene, settings)


def _true_point(scene: Scene, flat: Mapping[str, Any]) -> Point:
    stages = {name: value for name, value in flat.items() if name.startswith("gain.")}
    settings = Settings.model_validate({"sample_rate": 1, "gain": stages or None, **flat})
    return Point.model_construct(
        gain=scene.gain_db(settings),
        noise_figure=scene.noise_figure_db(settings),
        temperature=scene.preselector.temperature,
    )


def simulated_table(scene: Scene) -> Table:
    parameters = ("frequency", "gain")
    grid: list[dict[str, Key]] = [
        {"frequency": frequency, "gain": gain}
        for frequency, gain in product((1e6, 1e9, 3e9, 6e9), (0.0, 20.0, 40.0, 60.0))
    ]
    return _ExactTable(
        source="the simulated radio's own calibration",
        parameters=parameters,
        tree=grow_tree(parameters, [(each, _true_point(scene, each)) for each in grid]),
        reference=ANTENNA_OUTPUT,
        radio="simulated",
        scene=scene,
    )

"""An action's settings in one line, so that a list of actions tells them apart."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

# Each parameter that is stated, in order, with its wording and the unit of its numbers.
_SETTINGS = {
    "sample_rate": ("{} MS/s", 1e6),
    "gain": ("gain {} dB", 1),
    "reference_level": ("reference level {} dBm", 1),
    "attenuation": ("attenuation {} dB", 1),
    "duration_ms": ("{} ms", 1),
    "nffts": ("{} transforms", 1),
    "fft_size": ("FFT size {}", 1),
    "azimuth_angle": ("azimuth {}°", 1),
    "elevation_angle": ("elevation {}°", 1),
}


def summarize(headline: str, values: Mapping[str, Any]) -> str:
    """Such as `Record IQ samples at 739.00 MHz: 15.36 MS/s, gain 40 dB, 80 ms.`"""
    tuning = _tuning(values)
    settings = [
        wording.format(_extent([each / unit for each in numbers], "{:.10g}".format))
        for name, (wording, unit) in _SETTINGS.items()
        if (numbers := _numbers(values.get(name)))
    ]
    if not tuning and not settings:
        return headline
    line = headline.removesuffix(".")
    if tuning:
        line += f", {tuning}" if "," in line else f" {tuning}"
    return f"{line}: {', '.join(settings)}." if settings else f"{line}."


def _tuning(values: Mapping[str, Any]) -> str:
    centres = _numbers(values.get("frequency"))
    edges = _numbers(values.get("frequency_start")) + _numbers(values.get("frequency_stop"))
    if len(set(centres)) > 1:
        return f"at {len(set(centres))} frequencies from {_extent(centres, _megahertz)} MHz"
    if centres:
        return f"at {_megahertz(centres[0])} MHz"
    return f"from {_extent(edges, _megahertz)} MHz" if len(edges) > 1 else ""


def _numbers(value: Any) -> list[float]:
    """Empty unless all are numbers, which a gain by stage or a plugin's parameter may not be."""
    items = list(value) if isinstance(value, tuple | list) else [value]
    return items if all(isinstance(each, int | float) for each in items) else []


def _extent(numbers: list[float], show: Callable[[float], str]) -> str:
    return " to ".join(dict.fromkeys(map(show, (min(numbers), max(numbers)))))


def _megahertz(hertz: float) -> str:
    """With two decimals, as scos-sensor has it, or as many more as it takes."""
    return np.format_float_positional(round(hertz / 1e6, 6), min_digits=2)

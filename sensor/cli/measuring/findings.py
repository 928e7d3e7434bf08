"""What a measurement found, in a few lines."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from actions.recording.model import Emission, Recording
from bandwatch.documents.quantities import format_hertz
from bandwatch.monitoring.emissions.floor import find_floor
from bandwatch.monitoring.emissions.signals import Signal, find_signals
from bandwatch.monitoring.spectrum import Spectrum, Values
from scheduler.storage.measurements import spectra_of
from scheduler.storage.spectra import read_graph

# Each recording, after the path of its data.
Measured = Sequence[tuple[Path, Recording]]
MOST_SPECTRA, MOST_SIGNALS = 4, 5


def summarise(measured: Measured) -> list[str]:
    try:
        spectra = spectra_of(measured)
    except ValueError as error:
        return [f"No summary, since {error}."]
    emissions = [each for _, recording in measured for each in recording.content.emissions]
    # A trigger and an occupancy measurement have listed their own, from all the samples.
    lists_its_own = bool(emissions) or any(each.content.occupancy for _, each in measured)
    lines: list[str] = []
    for spectrum in spectra[:MOST_SPECTRA]:
        lines += _levels(spectrum)
        if not lists_its_own:
            signals = find_signals(spectrum).signals
            lines += _listing([_signal(each, spectrum.scale.units) for each in signals])
    if rest := spectra[MOST_SPECTRA:]:
        lines.append(f"And {len(rest)} more spectra")
    if lists_its_own:
        emissions.sort(key=lambda each: -each.peak_power)
        noun = "event" if measured[0][1].content.iq else "signal"
        lines += _listing([_emission(each) for each in emissions], noun)
    return [*lines, *_extents(measured)]


def _hertz(hertz: float, digits: int = 7) -> str:
    return format_hertz(float(f"{hertz:.{digits}g}"))


def _levels(spectrum: Spectrum) -> Iterator[str]:
    scale, frequencies = spectrum.scale, spectrum.scale.frequencies
    yield (
        f"{_hertz(frequencies[0])} to {_hertz(frequencies[-1])}, "
        f"at a resolution of {_hertz(scale.resolution_bandwidth, 3)}"
    )
    floors = [
        find_floor(levels, np.isfinite(levels), segment).levels
        for points, segment in scale.placed_segments()
        if np.isfinite(levels := spectrum.level[points]).any()
    ]
    if floors:
        peak = int(np.nanargmax(spectrum.peaks))
        detector = scale.detector if spectrum.maximum is None else "maximum"
        level = f"{spectrum.peaks[peak]:.1f} {scale.units}"
        yield f"  Peak: {level} at {_hertz(frequencies[peak])} ({detector})"
        floor = np.median(np.concatenate(floors))
        yield f"  Noise floor: {floor:.1f} {scale.units} ({scale.detector})"


def _listing(signals: list[str], noun: str = "signal") -> list[str]:
    if not signals:
        return ["  No signal stands out"]
    heading = f"  {len(signals)} {noun}{'s' * (len(signals) > 1)}"
    heading += ", of which the strongest are:" if len(signals) > MOST_SIGNALS else ":"
    return [heading, *(f"    {each}" for each in signals[:MOST_SIGNALS])]


def _row(centre: float, width: float, peak: float, units: str) -> str:
    return f"{_hertz(centre):>13}  {_hertz(width, 3):>9} wide  peak {peak:6.1f} {units}"


def _signal(signal: Signal, units: str) -> str:
    doubt = "  may be the receiver's own, or a stronger one's side" * signal.is_doubtful
    return _row(signal.frequency, signal.bandwidth, signal.level, units) + doubt


def _emission(emission: Emission) -> str:
    low, high, duty = emission.frequency_low, emission.frequency_high, emission.duty_cycle
    row = _row((low + high) / 2, high - low, emission.peak_power, emission.units)
    return row if duty is None else f"{row}  on {duty:.3g} % of the time"


def _extents(measured: Measured) -> Iterator[str]:
    """Of each graph that is no spectrum, over all its series and captures."""
    found: dict[tuple[str, str], list[Values]] = defaultdict(list)
    for path, recording in measured:
        for capture_start, _ in recording.placed_captures():
            for start, graph in recording.placed_graphs(capture_start):
                if not (graph.dft or graph.y):
                    values = read_graph(path, start, graph)
                    found[graph.name, graph.units].append(values[np.isfinite(values)])
    for (name, units), parts in found.items():
        if (values := np.concatenate(parts)).size:
            form = ".1f" if units.startswith("dB") else ".3g"
            ends = dict.fromkeys(format(each, form) for each in (values.min(), values.max()))
            yield f"{name}: {' to '.join(ends)} {units}"

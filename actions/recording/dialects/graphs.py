"""ntia-algorithm 2's `Graph`, which the older dialects carry too, having no axes of their own."""

from actions.recording.dialects.core import Json, pick
from actions.recording.model import Axis, ChannelPowers, Content, Graph

_SHORT_NAMES = {"minimum": "min", "maximum": "max"}
_OF_SEVERAL_SERIES = ("m4s_power", "fft_m4s_power", "fft_sample_iq")


def data_products(content: Content) -> list[Json]:
    return [
        pick(graph, "name", "series", "length", "x_units", "y_units", "reference", "description")
        | _axis("x", graph.x, graph.length, content)
        | _axis("y", graph.y, graph.length, content)
        for graph in content.graphs
    ]


def _axis(letter: str, axis: Axis | None, length: int, content: Content) -> Json:
    """One value if all captures share the axis, else one for each."""
    if axis is None:
        return {}
    starts = [axis.first(each) for each in content.captures] if axis.from_centre else [axis.start]
    return {
        f"{letter}_start": starts,
        f"{letter}_stop": [start + (length - 1) * axis.step for start in starts],
        f"{letter}_step": [axis.step] * len(starts),
    }


def channel_powers(content: Content) -> Json:
    return {
        name: [getattr(powers, name) for powers in content.channel_powers]
        for name in ChannelPowers.model_fields
    }


def own_keys(content: Content) -> Json:
    return {
        "bandwatch:data_products": data_products(content),
        "bandwatch:channel_powers": channel_powers(content),
    }


def has_one_detector(graph: Graph) -> bool:
    """Whether a single detector's name accounts for all of the graph's series."""
    return len(graph.series) <= 1 or graph.detector in _OF_SEVERAL_SERIES


def series_detector(graph: Graph, series: str) -> str | None:
    if len(graph.series) <= 1 or graph.detector in (None, "fft_sample_iq"):
        return graph.detector
    return f"{'fft_' if graph.dft else ''}{_SHORT_NAMES.get(series, series)}_power"


def placed_series(graph: Graph, start: int) -> list[tuple[int, str]]:
    """Each series' name, after the index of its first value in the data."""
    return [(start + n * graph.length, name) for n, name in enumerate(graph.series or [""])]


def transforms(graph: Graph, content: Content) -> Json:
    """As both ntia-algorithm 1 and the scos namespace name them."""
    keys = pick(graph.dft, "window", number_of_ffts="dfts", number_of_samples_in_fft="samples")
    return keys | {"equivalent_noise_bandwidth": noise_bandwidth(graph, content)}


def noise_bandwidth(graph: Graph, content: Content) -> float | None:
    """Of one point. In a sweep that may be a whole channel, rather than a bin."""
    if content.sweep and graph.detector == "fft_integrated_power":
        return content.sweep.frequency_step
    if content.sweep:
        return content.sweep.resolution_bandwidth
    return graph.dft.equivalent_noise_bandwidth if graph.dft else None

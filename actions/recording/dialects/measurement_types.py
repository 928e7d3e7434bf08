"""The measurement types of the scos namespace, which IEEE 802.22.3 Annex B numbers."""

from actions.recording.dialects import graphs
from actions.recording.dialects.core import Json, pick, total_gain
from actions.recording.model import Capture, Graph, Recording

TIME_DOMAIN = "TimeDomainDetection"
FREQUENCY_DOMAIN = "FrequencyDomainDetection"
SWEPT_TUNED = "SweptTunedMeasurement"
Y_FACTOR = "YFactorCalibration"
_SWEEP = (
    "frequency_start",
    "frequency_stop",
    "frequency_step",
    "dwell_time",
    "resolution_bandwidth",
    "video_bandwidth",
)
_SETTING_UNITS = {"attenuation": "dB", "input range": "dBm", "gain": "dB"}


def measurement_type(
    recording: Recording, graph: Graph | None, series: str | None = None
) -> tuple[str, Json]:
    """The name and the fields of the type that made `graph`, or the IQ samples if it is None.

    A graph of several detectors names one only if asked about one `series`.
    """
    content = recording.content
    if content.enr is not None:
        return Y_FACTOR, _y_factor(content.captures, content.enr)
    if graph is None:
        calibration = content.captures[0].calibration
        return TIME_DOMAIN, {
            "detector": "sample_iq",
            "detection_domain": "time",
            "number_of_samples": recording.samples_per_capture,
            **pick(content.iq, "units"),
            **pick(calibration and calibration.sensor, "reference"),
        }
    levels = pick(graph, "units", "reference")
    if content.sweep:
        return SWEPT_TUNED, pick(content.sweep, *_SWEEP) | levels
    detector: Json = {"detector": None}
    if graphs.has_one_detector(graph):
        detector["detector"] = graph.detector or "sample_power"
    elif series:
        detector["detector"] = graphs.series_detector(graph, series)
    if graph.dft:
        domain = {"detection_domain": "frequency"}
        return FREQUENCY_DOMAIN, detector | domain | graphs.transforms(graph, content) | levels
    samples = {"detection_domain": "time", "number_of_samples": graph.samples_per_point}
    return TIME_DOMAIN, detector | samples | levels


def _y_factor(captures: tuple[Capture, ...], enr: float) -> Json:
    """A row for each receiver setting. The setting named is the one that tells the rows apart."""
    rows: dict[str, list[Capture]] = {}
    for capture in captures:
        rows.setdefault(capture.settings.model_dump_json(exclude={"frequency"}), []).append(capture)
    settings = [_receiver_settings(row[0]) for row in rows.values()]
    set_ones = [name for name in _SETTING_UNITS if settings[0][name] is not None]
    varied = [name for name in set_ones if len({each[name] for each in settings}) > 1]
    name = next(iter(varied or set_ones[::-1]), None)
    frequencies = sorted({capture.settings.frequency for capture in captures})
    ratios = {c.settings.frequency: enr if c.enr is None else c.enr for c in captures}
    first = captures[0].calibration
    return {
        **pick(first and first.sensor, "reference", last_time_performed="datetime"),
        "frequencies": frequencies,
        "excess_noise_ratios": [ratios[each] for each in frequencies],
        "receiver_setting_name": name,
        "receiver_setting_units": name and _SETTING_UNITS[name],
        "calibrations": [
            {"receiver_setting": name and setting[name]} | _figures(row, frequencies)
            for row, setting in zip(rows.values(), settings, strict=True)
        ],
    }


def _receiver_settings(capture: Capture) -> Json:
    return {
        "attenuation": capture.settings.attenuation,
        "input range": capture.settings.reference_level,
        "gain": total_gain(capture),
    }


def _figures(row: list[Capture], frequencies: list[float]) -> Json:
    """Null at a frequency where this setting was not calibrated."""
    found = {each.settings.frequency: each.calibration.sensor for each in row if each.calibration}
    return {
        key: [getattr(found.get(frequency), name, None) for frequency in frequencies]
        for key, name in (("gains", "gain"), ("noise_figures", "noise_figure"))
    }

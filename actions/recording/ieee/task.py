"""Class C: how a recording was measured."""

from actions.recording.caveats import warnings_of
from actions.recording.dialects import measurement_types as types
from actions.recording.dialects.core import Json
from actions.recording.ieee import terms
from actions.recording.ieee.commands import Repeat, read_command
from actions.recording.ieee.status import settings_metadata
from actions.recording.model import Recording
from hardware.calibration import planes


def task_metadata(recording: Recording) -> list[Json]:
    """Class C, for the recording's first graph. A value with no enumerator is left out."""
    graphs = recording.content.graphs
    name, fields = types.measurement_type(recording, graphs[0] if graphs else None)
    kind = terms.TYPES.index(name)
    units = terms.index_of(terms.UNITS, fields.get("units"))
    reference = terms.index_of(terms.REFERENCES, planes.known_plane(fields.get("reference") or ""))
    if name == types.TIME_DOMAIN:
        value = {
            "Detector": terms.index_of(terms.DETECTORS, fields["detector"]),
            "Number_of_samples": fields["number_of_samples"],
            "Measurement_units": units,
            "Reference": reference,
        }
    elif name == types.FREQUENCY_DOMAIN:
        value = {
            "Detector": terms.index_of(terms.FFT_DETECTORS, fields["detector"]),
            "Number_of_ffts": fields["number_of_ffts"],
            "Measurement Units": units,
            "Reference": reference,
            "Number_of_samples_in_fft": fields["number_of_samples_in_fft"],
            "Windowing_function": terms.index_of(terms.WINDOWS, fields["window"]),
            "Equivalent_noise_bandwidth": fields["equivalent_noise_bandwidth"],
        }
    elif name == types.SWEPT_TUNED:
        value = {key.capitalize(): item for key, item in fields.items() if key != "units"}
        value |= {"Measurement Units": units, "Reference": reference}
    else:
        value = {
            "last_time_performed": fields["last_time_performed"],
            "Frequencies": fields["frequencies"],
            "excess_noise_ratios": fields["excess_noise_ratios"],
            "receiver_setting_name": terms.index_of(
                terms.RECEIVER_SETTINGS, fields["receiver_setting_name"]
            ),
            "receiver_setting_meas_units": terms.index_of(
                ("dBm", "dB"), fields["receiver_setting_units"]
            ),
            "reference": reference,
            "calibrations": fields["calibrations"],
        }
    of_type = terms.item(terms.TYPE, {"Type": kind})
    measurement = terms.item(terms.FIRST_TASK + kind, value)
    # Beside the value, which holds only what the annex defines.
    if warnings := warnings_of([recording.content]):
        measurement["warnings"] = warnings
    if recording.content.sweep and graphs[0].detector:
        measurement["detector"] = graphs[0].detector
    measurement["status"] = settings_metadata(recording)
    origin = recording.origin
    if origin.action_type in terms.ACTION_TYPES:
        measurement["repeat"] = Repeat(
            action=origin.action,
            type=origin.action_type,
            parameters=origin.parameters or origin.overrides,
            stated=read_command([of_type, measurement], origin.sensor).parameters,
        ).model_dump()
    return [of_type, measurement]

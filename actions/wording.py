"""What people call the action types' parameters and choices."""

from collections.abc import Collection

from actions.action_type import ActionType
from bandwatch.documents.model import did_you_mean, fold

_TITLES = {
    "apd_bin_size_dB": "Amplitude distribution: step",
    "apd_max_bin_dBm": "Amplitude distribution: highest level",
    "apd_min_bin_dBm": "Amplitude distribution: lowest level",
    "averaging_ms": "Averaging time",
    "azimuth_angle": "Antenna azimuth",
    "cal_source_idx": "Noise source's number",
    "calibration_adjust": "Apply the calibration",
    "count": "Number of points",
    "datatype": "Sample format",
    "duration_ms": "Duration",
    "elevation_angle": "Antenna elevation",
    "fft_size": "Points in the spectrum (FFT size)",
    "filter": "Digital filters",
    "frequency": "Centre frequency",
    "frequency_start": "Lowest frequency",
    "frequency_stop": "Highest frequency",
    "hold_ms": "Longest gap in a signal",
    "hop_share": "Share of each tuning that is used",
    "iir_apply": "Use the channel filter",
    "iir_gpass_dB": "Channel filter: passband ripple",
    "iir_gstop_dB": "Channel filter: stopband attenuation",
    "iir_num_response_frequencies": "Channel filter: points of its response",
    "iir_pb_edge_Hz": "Channel filter: passband edge",
    "iir_sb_edge_Hz": "Channel filter: stopband edge",
    "iir_width_Hz": "Channel filter: transition width",
    "nffts": "Number of spectra (FFTs)",
    "noise_diode_off": "Switch state with the noise source off",
    "noise_diode_on": "Switch state with the noise source on",
    "nskip": "Samples to skip",
    "number_of_samples": "Samples in each point",
    "pfp_frame_period_ms": "Frame power: period",
    "pre_trigger_ms": "Time before the event",
    "preamp_enable": "Preamplifier",
    "reference": "Where levels are stated",
    "reference_point": "Name of the calibrated point",
    "reject_spurious": "Leave out the radio's false signals",
    "rf_path": "Preselector path",
    "start_from_rest": "Keep the filters' transient",
    "td_bin_size_ms": "Power against time: step",
    "temp_sensor_idx": "Thermometer's number",
    "terminated": "A load replaces the antenna",
    "threshold_margin": "Threshold above the noise",
    "timeout_ms": "Longest wait",
    "transmitters": "Known transmitters",
    "tunings": "Number of tunings",
    "use_receiver_cal": "Apply the receiver calibration",
    "x_db": "Bandwidth's depth below the peak",
}
_DETECTORS = {
    "sample_power": "One sample",
    "mean_power": "Mean",
    "max_power": "Maximum",
    "min_power": "Minimum",
    "median_power": "Median",
    "m4s_power": "Minimum, maximum, mean, median and a sample (M4S)",
    "integrated_power": "Total power in each step",
    "sample_iq": "One complex spectrum",
}
CHOICE_TITLES = {
    **_DETECTORS,
    **{f"fft_{name}": title for name, title in _DETECTORS.items()},
    "cf32_le": "32-bit floating point",
    "ci16_le": "16-bit integers",
    "flattop": "Flat top",
    "hanning": "Hann",
}

_SPAN = "frequency_start", "frequency_stop"
# The words of spectrum analyzers and other programs, each with what may stand for it, best first.
_NICKNAMES: dict[str, list[tuple[str, ...]]] = {
    "freq f fc center centre centerfrequency frequency": [("frequency",), _SPAN],
    "span band range": [_SPAN, ("sample_rate",)],
    "start fstart low from": [_SPAN[:1]],
    "stop fstop high end to": [_SPAN[1:]],
    "rbw resolution": [("resolution_bandwidth",), ("channel_width",), ("fft_size",)],
    "vbw": [("video_bandwidth",)],
    "step": [("frequency_step",), ("channel_width",)],
    "rate sr fs samprate bw bandwidth": [("sample_rate",)],
    "time length seconds duration dwell": [("duration_ms",), ("dwell_time",)],
    "fft nfft bins": [("fft_size",)],
    "averages avg": [("nffts",)],
    "sweep swept scan": [("swept_tuned",)],
    "spectrum fft psd m4s": [("frequency_domain_detection",)],
    "record capture samples": [("iq",)],
    "trigger triggered burst": [("triggered_iq",)],
    "power zerospan": [("time_domain_detection",)],
    "calibrate cal": [("y_factor_cal",)],
}


def action_title(name: str, action_type: ActionType | None) -> str:
    """An action that an operator has named keeps that name."""
    if not (action_type and action_type.title):
        return name
    return action_type.title if name == action_type.name else f"{name}: {action_type.title}"


def parameter_title(action_type: ActionType, name: str) -> str:
    """A plugin may give its own, as the field's `title`."""
    own = action_type.parameters.model_fields[name].title
    return own or _TITLES.get(name) or name.replace("_", " ").capitalize()


def suggest(word: str, known: Collection[str]) -> str:
    """As `did_you_mean`, for an action or a parameter, which also go by other names."""
    for nicknames, meanings in _NICKNAMES.items():
        if fold(word) in nicknames.split():
            for names in meanings:
                if all(name in known for name in names):
                    return f"; did you mean {' and '.join(map(repr, names))}?"
    return did_you_mean(word, known)

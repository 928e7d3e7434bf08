"""The detectors' names in the SCOS specifications, and the series that each produces."""

from typing import Annotated, Literal, get_args

from actions.dsp.windows import WINDOWS, Window
from bandwatch.documents.model import any_case

_Time = Literal["sample_power", "mean_power", "max_power", "min_power", "median_power", "m4s_power"]
_Power = Literal[
    "fft_sample_power",
    "fft_mean_power",
    "fft_max_power",
    "fft_min_power",
    "fft_median_power",
    "fft_m4s_power",
]
_Frequency = Literal["fft_sample_iq", _Power]
_Swept = Literal[_Power, "fft_integrated_power"]
_WITH_PREFIX = {name: f"fft_{name}" for name in get_args(_Time)}

TimeDetector = Annotated[_Time, any_case(get_args(_Time))]
SweepDetector = Annotated[
    _Swept, any_case(get_args(_Swept), _WITH_PREFIX | {"integrated_power": "fft_integrated_power"})
]
FrequencyDetector = Annotated[_Frequency, any_case(get_args(_Frequency), _WITH_PREFIX)]
AnyWindow = Annotated[Window, any_case(WINDOWS, {"hann": "hanning", "boxcar": "rectangular"})]

_SERIES = {
    "sample_iq": ("real", "imaginary"),
    "sample_power": ("sample",),
    "mean_power": ("mean",),
    "max_power": ("maximum",),
    "min_power": ("minimum",),
    "median_power": ("median",),
    "integrated_power": ("integrated",),
    "m4s_power": ("minimum", "maximum", "mean", "median", "sample"),
}


def series_of(detector: str) -> tuple[str, ...]:
    return _SERIES[detector.removeprefix("fft_")]

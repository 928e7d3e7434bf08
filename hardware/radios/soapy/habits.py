"""How SoapySDR drivers differ, where the library does not say."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Habits:
    a2d_bits: int | None = None
    sample_rate: float = 10e6
    # Discarded at the start of each stream, while the tuner and the DC correction settle.
    settle_ms: float = 10.0
    # The driver picks an analogue filter to suit the sample rate.
    chooses_bandwidth: bool = False
    # The driver cuts the gain to whole decibels, while its getter echoes the request.
    whole_db_gain: bool = False
    # The stream takes `bufflen` and `buffers`. Small buffers make short captures quick.
    sized_buffers: bool = False
    # Timestamps come from the sample clock, so a jump in them is a gap.
    counts_samples: bool = False
    # An overflow is reported by the read after the one that it spoiled.
    reports_overflow_late: bool = False
    # Lost samples may not be reported at all, and show only against the host's clock.
    loses_silently: bool = False


HABITS = {
    "airspy": Habits(a2d_bits=12, chooses_bandwidth=True),
    "bladerf": Habits(a2d_bits=12, counts_samples=True, reports_overflow_late=True),
    "hackrf": Habits(a2d_bits=8, chooses_bandwidth=True),
    "plutosdr": Habits(a2d_bits=12, sample_rate=4e6, whole_db_gain=True, loses_silently=True),
    "remote": Habits(sample_rate=2e6, settle_ms=100, loses_silently=True),
    "rtlsdr": Habits(
        a2d_bits=8,
        sample_rate=2.4e6,
        settle_ms=1,
        chooses_bandwidth=True,
        whole_db_gain=True,
        sized_buffers=True,
    ),
    "sdrplay": Habits(sample_rate=8e6, chooses_bandwidth=True),
    "uhd": Habits(counts_samples=True),
}

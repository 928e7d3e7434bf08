"""How SoapySDR drivers differ, where the library does not say. Each entry is from its source."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

from hardware.radios.interface import Range
from hardware.radios.soapy import buffers, stages


class Flush(Enum):
    """The cheapest way to be rid of the samples of an earlier tuning."""

    # Close the stream and set up another. It works on every driver.
    NEW_STREAM = auto()
    # Deactivate the stream and activate it again.
    REACTIVATE = auto()
    # The same, and then drop what is stamped earlier than the device's clock.
    TIMESTAMPS = auto()
    # Leave it running, read its buffers empty, and drop what may still be on its way.
    DRAIN = auto()


@dataclass(frozen=True)
class Habits:
    a2d_bits: int | None = None
    # What I or Q reads at the converter's rails.
    full_scale: float = 1.0
    sample_rate: float = 10e6
    # It loads firmware, waits for a service or recalibrates, so that a call can take seconds.
    slow: bool = False
    # What the driver's constructor reads, beyond the keys that its devices are listed with.
    device_arguments: tuple[str, ...] = ()
    # Stream arguments that it obeys without listing them.
    stream_arguments: tuple[str, ...] = ()
    # For its recordings to state.
    unreported: tuple[str, ...] = ()

    # Every rate in this range can be had, although the driver lists only some.
    any_rate_in: Range | None = None
    # It advertises frequencies that it refuses. Its read-back shows how much of this it covers.
    search_frequencies: Range | None = None
    # A setting that fails is logged as a mere warning, and is then echoed.
    warns_of_failure: bool = False
    # Tuning and gain take effect only while a stream is set up.
    needs_stream: bool = False
    # Stopping the stream undoes the gain and the driver's settings, unknown to the driver.
    forgets_when_stopped: bool = False

    # The driver picks an analogue filter to suit the sample rate.
    chooses_bandwidth: bool = False
    # The filter's width from each sample rate upwards, where it can be narrower than the rate.
    filter_widths: tuple[tuple[float, float], ...] = ()

    # Where the driver's own sharing of an overall gain among the stages cannot be trusted.
    split_gain: Callable[[float], dict[str, float]] | None = None
    default_gain: float | None = None
    # Steps, by stage, that the driver does not advertise and its getter does not show.
    gain_steps: Mapping[str, float] = field(default_factory=dict)
    # How far a true read-back may be from the request, because of steps that nothing lists.
    gain_tolerance_db: float = 1.5
    # The most that a stage takes at a frequency, given the most that it advertises.
    stage_limit: Callable[[str, float, float], float] | None = None
    # A larger number gives less signal.
    gains_are_reductions: bool = False
    # A decibel more of the overall gain is a decibel more signal, in every band.
    gain_in_db: bool = False

    flush: Flush = Flush.NEW_STREAM
    # Discarded at the start of each capture, while the tuner and the DC correction settle.
    settle_ms: float = 10.0
    # Between hops it is left running, and old samples are told by their count since it started.
    runs_between_hops: bool = False
    buffering: Callable[[float, int], buffers.Buffering] = buffers.as_they_are
    # Timestamps come from the sample clock, so a jump in them is a gap.
    counts_samples: bool = False
    # A gap shows only in the read after the one that it spoiled.
    reports_overflow_late: bool = False
    # An overflow that was never reported is held against the next stream's first read.
    keeps_overflow: bool = False


_ECHOED = "whether a setting took effect: the driver echoes the request"
_UNLOCKED = "a tuner that has not locked"
_HACKRF_FILTERS = (1.75e6, 2.5e6, 3.5e6, 5e6, 5.5e6, 6e6, 7e6, 8e6, 9e6, 10e6, 12e6, 14e6, 15e6)
_SDRPLAY_FILTERS = (300e3, 600e3, 1.536e6, 5e6, 6e6, 7e6, 8e6)

HABITS = {
    "airspy": Habits(
        a2d_bits=12,
        # Its converter samples a real signal, of which the complex one has half the amplitude.
        full_scale=0.5,
        unreported=(
            _ECHOED,
            _UNLOCKED,
            "the gain in decibels: its stages are register values",
            "samples that its library drops, until they total 0.25 s",
        ),
        chooses_bandwidth=True,
        gain_steps={"LNA": 1, "MIX": 1, "VGA": 1},
        buffering=buffers.losing_silently,
    ),
    "airspyhf": Habits(
        sample_rate=768e3,
        unreported=(_ECHOED, _UNLOCKED, "an overload ahead of its digital filters"),
        chooses_bandwidth=True,
    ),
    "bladerf": Habits(
        a2d_bits=12,
        slow=True,
        device_arguments=("backend", "device", "instance"),
        stream_arguments=("meta",),
        unreported=("an overload ahead of its digital filters",),
        needs_stream=True,
        flush=Flush.TIMESTAMPS,
        buffering=buffers.bladerf,
        counts_samples=True,
        reports_overflow_late=True,
    ),
    "hackrf": Habits(
        a2d_bits=8,
        device_arguments=("hackrf",),
        unreported=(
            _ECHOED,
            _UNLOCKED,
            "a stale buffer, which the driver can put in place of a new one on a busy computer",
            "samples lost before they reach USB, until they total 0.02 s",
        ),
        any_rate_in=Range(1e6, 20e6),
        forgets_when_stopped=True,
        # The widest that is narrower than the rate. Releases of the driver differ, so we set it.
        filter_widths=((0, 1.75e6), *((width + 1, width) for width in _HACKRF_FILTERS[1:])),
        split_gain=stages.split_for_hackrf,
        default_gain=38,
        gain_steps={"LNA": 8, "VGA": 2, "AMP": 14},
        gain_in_db=True,
        buffering=buffers.hackrf,
        keeps_overflow=True,
    ),
    "lime": Habits(
        a2d_bits=12,
        slow=True,
        device_arguments=("cacheCalibrations", "enableCache", "index"),
        unreported=("an overload ahead of its digital filters",),
        gain_tolerance_db=9,
        gain_in_db=True,
        flush=Flush.DRAIN,
        buffering=buffers.lime,
        counts_samples=True,
        reports_overflow_late=True,
    ),
    "plutosdr": Habits(
        a2d_bits=12,
        sample_rate=4e6,
        device_arguments=("hostname", "uri"),
        stream_arguments=("bufflen",),
        unreported=(
            "an overload ahead of its digital filters",
            "samples lost to a slow link, until they total 0.15 s",
        ),
        search_frequencies=Range(47e6, 6e9),
        needs_stream=True,
        split_gain=lambda gain: {"PGA": gain},
        gain_steps={"PGA": 1},
        stage_limit=stages.limit_for_pluto,
        gain_in_db=True,
        flush=Flush.REACTIVATE,
        buffering=buffers.pluto,
    ),
    "remote": Habits(
        sample_rate=2e6,
        slow=True,
        unreported=("samples lost at the far end, until they total 0.25 s",),
        settle_ms=100,
        buffering=buffers.losing_silently,
    ),
    "rtlsdr": Habits(
        a2d_bits=8,
        sample_rate=2.4e6,
        unreported=(_UNLOCKED, "samples lost inside the dongle, until they total 0.02 s"),
        chooses_bandwidth=True,
        # The driver writes each IF stage of an E4000 to the first, so only this one is usable.
        split_gain=lambda gain: {"TUNER": gain},
        gain_steps={"TUNER": 1},
        flush=Flush.REACTIVATE,
        settle_ms=1,
        runs_between_hops=True,
        buffering=buffers.rtlsdr,
    ),
    "sdrplay": Habits(
        sample_rate=8e6,
        slow=True,
        device_arguments=("mode",),
        unreported=(
            "an overload ahead of its digital filters",
            "the gain in decibels: RFGR is a state, whose effect depends on the band",
        ),
        warns_of_failure=True,
        chooses_bandwidth=True,
        filter_widths=((0, 200e3), *((width, width) for width in _SDRPLAY_FILTERS)),
        split_gain=stages.split_for_sdrplay,
        gain_steps={"IFGR": 1, "RFGR": 1},
        stage_limit=stages.limit_for_sdrplay,
        gains_are_reductions=True,
        flush=Flush.DRAIN,
        buffering=buffers.sdrplay,
    ),
    "uhd": Habits(
        slow=True,
        device_arguments=(
            *("addr", "second_addr", "mgmt_addr", "resource", "type", "name", "fpga", "fw"),
            *("master_clock_rate", "rx_subdev", "tx_subdev", "time_source"),
            *("num_recv_frames", "recv_frame_size", "recv_buff_size"),
        ),
        unreported=("an overload ahead of its digital filters",),
        # A B2xx lists only the divisors of its present clock, and changes the clock to suit.
        any_rate_in=Range(200e3, 61.44e6),
        gain_in_db=True,
        flush=Flush.TIMESTAMPS,
        counts_samples=True,
    ),
}

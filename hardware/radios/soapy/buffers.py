"""Size each driver's buffers so that a hop is quick, and a stall of the computer loses nothing."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

# The stall to ride out is 100 ms. This leaves a margin.
BACKLOG_S = 0.15
# How far the sample count may trail the host's clock, where the buffers' depth is not known.
MAX_LAG_S = 0.25
# A B2xx takes its depth only when it is opened. At 2040 samples a frame, this is 130 ms at
# 15.36 MS/s, and half of the 16 MB that Linux allows for USB transfers.
USRP_B2XX_ARGUMENTS = {"num_recv_frames": "1000"}


@dataclass(frozen=True)
class Buffering:
    # For setupStream.
    arguments: Mapping[str, int] = field(default_factory=dict)
    # Samples that can still arrive from before the moment that the driver had none to give.
    in_flight: int = 0
    # Where losses are not reported: how late the reader may be before there must have been one.
    max_lag_s: float | None = None
    # So many samples from the start of a stream wait in its buffers however late the reader is.
    safe: int = 0
    # What its USB transfers hold. If the driver's own thread is later than that, samples are lost
    # beneath it, and it reports nothing.
    queued: int | None = None


def as_they_are(sample_rate: float, count: int) -> Buffering:
    return Buffering()


def losing_silently(sample_rate: float, count: int) -> Buffering:
    return Buffering(max_lag_s=MAX_LAG_S)


def rtlsdr(sample_rate: float, count: int) -> Buffering:
    """A capture ends only with a buffer, so short captures get small ones.

    An overflow empties the driver's ring, so the ring holds a second however short the capture.
    """
    length = _power_of_two(min(count / 32, sample_rate / 200), 512)
    transfers, ring = (math.ceil(sample_rate * seconds / length) for seconds in (BACKLOG_S, 1))
    arguments = {"bufflen": 2 * length, "buffers": ring, "asyncBuffs": transfers}
    return Buffering(arguments, queued=transfers * length)


def hackrf(sample_rate: float, count: int) -> Buffering:
    length, transfers = 131_072, 4
    ring = max(math.ceil(3 * BACKLOG_S * sample_rate / length), 15)
    return Buffering(
        {"buffers": ring}, in_flight=(transfers + 1) * length, queued=transfers * length
    )


def bladerf(sample_rate: float, count: int) -> Buffering:
    """Half of the buffers, and 32 at most, are with USB. Only the others hold a backlog."""
    length, transfers = _power_of_two(sample_rate * BACKLOG_S / 32, 4096), 32
    return Buffering({"buflen": length, "buffers": 3 * transfers, "transfers": transfers})


def pluto(sample_rate: float, count: int) -> Buffering:
    """The kernel holds three full buffers. A capture that fits in them cannot lose a sample."""
    length = 1024 * math.ceil(min(count, sample_rate * BACKLOG_S) / 3 / 1024)
    return Buffering({"bufflen": length}, max_lag_s=BACKLOG_S, safe=3 * length)


def lime(sample_rate: float, count: int) -> Buffering:
    """Sixteen transfers are under way, each of more packets at a higher rate."""
    return Buffering(in_flight=round(50_000 + sample_rate * 0.008))


def sdrplay(sample_rate: float, count: int) -> Buffering:
    """The driver waits for a new setting to reach the samples, but keeps a part-filled buffer."""
    return Buffering(in_flight=round(65_536 * min(sample_rate / 2e6, 1)))


def _power_of_two(at_least: float, fewest: int) -> int:
    return 1 << (max(math.ceil(at_least), fewest) - 1).bit_length()

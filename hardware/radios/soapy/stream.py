"""One activation of a SoapySDR receive stream, and every way in which it can lose samples."""

import time
from typing import Any

import numpy as np

from hardware.errors import RadioError, SamplesLostError
from hardware.radios.interface import Samples
from hardware.radios.soapy.binding import logged_gap, soapy
from hardware.radios.soapy.habits import Habits

READ_TIMEOUT_US = 100_000
# How long samples may be overdue, beyond the time that a buffer takes to fill.
STALL_S = 2.0
# How far the sample count may trail the host's clock, on drivers that lose samples silently.
MAX_LAG_S = 0.25
CLOCK_TOLERANCE = 200e-6


class SoapyStream:
    def __init__(
        self, device: Any, where: tuple[int, int], habits: Habits, sample_rate: float, count: int
    ) -> None:
        self._device = device
        self._habits = habits
        self._rate = sample_rate
        direction, channel = where
        arguments = _buffer_arguments(sample_rate, count) if habits.sized_buffers else {}
        self._handle = device.setupStream(direction, soapy().SOAPY_SDR_CF32, [channel], arguments)
        self._patience_s = STALL_S + device.getStreamMTU(self._handle) / sample_rate
        self._received = 0
        self._first_read_at: float | None = None
        self._next_time_ns: float | None = None

    def activate(self, settle_ms: float) -> float:
        """Start, discard the settling stretch, and return the Unix time of the next sample."""
        logged_gap.clear()
        if code := self._device.activateStream(self._handle):
            raise RadioError(f"the stream did not start: {soapy().errToStr(code)}")
        activated = time.time()
        settling = int(self._rate * settle_ms / 1000)
        self.discard(settling)
        return activated + settling / self._rate

    def discard(self, count: int) -> None:
        scrap = np.empty(min(count, 2**16), np.complex64)
        while count > 0:
            count -= self.read(scrap[:count])

    def read(self, into: Samples) -> int:
        # The binding passes only the address, so any other layout would corrupt memory.
        if into.dtype != np.complex64 or not into.flags.c_contiguous:
            raise TypeError("samples are read into a contiguous complex64 array")
        binding = soapy()
        deadline = time.monotonic() + self._patience_s
        while True:
            result = self._device.readStream(self._handle, [into], len(into), 0, READ_TIMEOUT_US)
            if result.ret in (binding.SOAPY_SDR_OVERFLOW, binding.SOAPY_SDR_CORRUPTION):
                raise SamplesLostError(f"the radio reported {binding.errToStr(result.ret).lower()}")
            if result.ret > 0:
                self._check_continuity(result)
                return int(result.ret)
            # Some drivers return 0 at once, for ever, where others time out.
            if result.ret not in (0, binding.SOAPY_SDR_TIMEOUT):
                raise RadioError(f"the stream failed: {binding.errToStr(result.ret)}")
            if time.monotonic() > deadline:
                raise RadioError(
                    f"timed out: no samples for {self._patience_s:.1f} s; "
                    "the radio has stalled or was unplugged"
                )
            time.sleep(0.001)

    def _check_continuity(self, result: Any) -> None:
        if result.flags & soapy().SOAPY_SDR_END_ABRUPT:
            raise SamplesLostError("the radio reported an overflow")
        if logged_gap.is_set():
            raise SamplesLostError("the network dropped a datagram")
        if self._habits.counts_samples and result.flags & soapy().SOAPY_SDR_HAS_TIME:
            sample_ns = 1e9 / self._rate
            expected, self._next_time_ns = self._next_time_ns, result.timeNs
            self._next_time_ns += round(result.ret * sample_ns)
            if expected is not None and abs(result.timeNs - expected) > max(sample_ns / 2, 2):
                raise SamplesLostError("the radio's timestamps jumped")
        if self._habits.loses_silently:
            self._check_lag(result.ret)

    def _check_lag(self, count: int) -> None:
        if self._first_read_at is None:
            self._first_read_at = time.monotonic()
        self._received += count
        elapsed_s = time.monotonic() - self._first_read_at
        if elapsed_s * (1 - CLOCK_TOLERANCE) - self._received / self._rate > MAX_LAG_S:
            raise SamplesLostError("fewer samples arrived than the sample rate demands")

    def close(self) -> None:
        try:
            self._device.deactivateStream(self._handle)
        finally:
            self._device.closeStream(self._handle)


def _buffer_arguments(sample_rate: float, count: int) -> dict[str, str]:
    """Buffers of at most an eighth of the capture, and enough of them for a second's backlog."""
    samples = 1024
    while samples < min(count / 16, sample_rate / 100):
        samples *= 2
    buffers = int(min(sample_rate, 2 * count) / samples) + 15
    return {"bufflen": str(2 * samples), "buffers": str(buffers)}

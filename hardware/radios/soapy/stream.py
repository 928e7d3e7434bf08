"""A SoapySDR receive stream, and every way in which it can lose samples or hold old ones."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from hardware.errors import CancelledError, RadioError, SamplesLostError
from hardware.radios.interface import Samples
from hardware.radios.soapy.binding import logged_gap, soapy
from hardware.radios.soapy.buffers import Buffering
from hardware.radios.soapy.habits import Habits

READ_TIMEOUT_US = 100_000
# How long samples may be overdue, beyond the time that a buffer takes to fill.
STALL_S = 2.0
# A computer that reads no faster than samples come would never be done with the old ones.
FLUSH_S = 3.0
CLOCK_TOLERANCE = 200e-6
# A buffer that comes no later than this is on time. So it is the shortest loss that shows.
JITTER_S = 0.02
# Of the two clocks together, with the host's being slewed.
DRIFT = 1e-3
_TOO_FEW = "fewer samples arrived than the sample rate demands"


class Arrivals:
    """Buffers against the host's clock. A backlog is soon made up, but a loss never is."""

    def __init__(self, sample_rate: float) -> None:
        self._rate = sample_rate
        self.received = 0
        # The latest that the first sample can have been taken, on the monotonic clock.
        self.origin = math.inf
        # How many had come when a buffer was last on time.
        self.on_time = 0
        # How many have come since then, although the driver had no backlog.
        self.awaited = 0

    @property
    def is_late(self) -> bool:
        return self.on_time < self.received

    def add(self, count: int, now: float, *, was_awaited: bool) -> None:
        self.received += count
        origin = now - self.received / self._rate
        if origin <= self.origin + JITTER_S:
            self.origin = min(origin, self.origin + DRIFT * count / self._rate)
            self.on_time, self.awaited = self.received, 0
        elif was_awaited:
            self.awaited += count


class SoapyStream:
    """Takes whole buffers from the driver, since several lose their place in one that is held."""

    def __init__(
        self,
        device: Any,
        where: tuple[int, int],
        habits: Habits,
        sample_rate: float,
        buffering: Buffering,
        arguments: Mapping[str, str],
    ) -> None:
        self._device = device
        self._habits = habits
        self.buffering = buffering
        direction, channel = where
        arguments = {key: str(value) for key, value in buffering.arguments.items()} | {**arguments}
        self._handle = device.setupStream(direction, soapy().SOAPY_SDR_CF32, [channel], arguments)
        self._buffer = np.empty(device.getStreamMTU(self._handle), np.complex64)
        self._unread = self._buffer[:0]
        self.is_active = False
        self.activated_at = 0.0
        self.change_rate(sample_rate)

    def change_rate(self, sample_rate: float) -> None:
        self._rate = sample_rate
        self._patience_s = STALL_S + len(self._buffer) / sample_rate
        self._begin_run()

    def _begin_run(self) -> None:
        logged_gap.clear()
        self._unread = self._buffer[:0]
        self._began = time.monotonic()
        self._arrivals = Arrivals(self._rate)
        self._was_late = False
        self._next_time_ns: float | None = None

    def activate(self) -> None:
        self.activated_at = time.monotonic()
        if code := self._device.activateStream(self._handle):
            raise RadioError(f"the stream did not start: {soapy().errToStr(code)}")
        self.is_active = True
        self._begin_run()

    def samples_before(self, moment: float) -> int:
        """At most how many of those still to be read are older than this, on the monotonic clock.

        The converter makes them no faster than its rate, and any that were lost only help. Its
        clock gains on ours by 0.1 ms a second at worst, which the delay in starting outweighs.
        """
        made = (moment - self.activated_at) * self._rate
        return max(math.ceil(made) - self._position, 0)

    @property
    def _position(self) -> int:
        return self._arrivals.received - len(self._unread)

    def next_sample_at(self) -> float:
        """The latest that it can have been taken, on the monotonic clock."""
        return self._arrivals.origin + self._position / self._rate

    def drop_until(self, time_ns: int) -> float:
        """Drop the samples stamped earlier. Returns how much later the next one is, in seconds."""
        deadline = time.monotonic() + FLUSH_S
        while time.monotonic() < deadline:
            try:
                self.take_buffer()
            except SamplesLostError:
                self._begin_run()
                continue
            if self._next_time_ns is None:
                raise RadioError("the radio's samples have no timestamps")
            ahead_s = (self._next_time_ns - time_ns) / 1e9
            if ahead_s > 0:
                self._unread = self._unread[-max(round(ahead_s * self._rate), 1) :]
                return ahead_s - len(self._unread) / self._rate
        raise SamplesLostError("the old samples could not be read away in time")

    def drain(self) -> None:
        """Read until the driver has nothing more. What is in flight is still to come."""
        binding, deadline = soapy(), time.monotonic() + FLUSH_S
        while self._read_once(self._buffer, 0).ret not in (0, binding.SOAPY_SDR_TIMEOUT):
            if time.monotonic() > deadline:
                raise SamplesLostError("the old samples could not be read away in time")
        self._begin_run()

    def take_buffer(self) -> None:
        """Replace what is unread with the driver's next buffer."""
        self._unread = self._buffer[: self._receive(self._buffer)]

    def discard(self, count: int) -> None:
        """Always waits for a buffer: an RTL-SDR that is stopped before its first one hangs."""
        while count >= len(self._unread):
            count -= len(self._unread)
            self.take_buffer()
        self._unread = self._unread[count:]

    def read(self, into: Samples) -> int:
        # The binding passes only the address, so any other layout would corrupt memory.
        if into.dtype != np.complex64 or not into.flags.c_contiguous:
            raise TypeError("samples are read into a contiguous complex64 array")
        if not len(self._unread):
            if len(into) >= len(self._buffer):
                return self._receive(into)
            self.take_buffer()
        count = min(len(into), len(self._unread))
        into[:count], self._unread = self._unread[:count], self._unread[count:]
        return count

    def confirm(self, is_wanted: Callable[[], bool] | None = None) -> None:
        """Read on until it is known whether what was handed over has a gap."""
        if self._habits.reports_overflow_late:
            self.take_buffer()
        if queued := self.buffering.queued:
            # After a buffer that was on time, the other transfers were queued and waiting.
            needed = self._position - max(queued - len(self._buffer), 0)
            deadline = time.monotonic() + FLUSH_S
            while self._arrivals.on_time < needed:
                if is_wanted and is_wanted():
                    raise CancelledError("the radio is wanted elsewhere")
                if time.monotonic() > deadline:
                    raise SamplesLostError(_TOO_FEW)
                self.take_buffer()

    def _read_once(self, into: Samples, timeout_us: int) -> Any:
        binding = soapy()
        result = self._device.readStream(self._handle, [into], len(into), 0, timeout_us)
        passing = (
            binding.SOAPY_SDR_TIMEOUT,
            binding.SOAPY_SDR_OVERFLOW,
            binding.SOAPY_SDR_CORRUPTION,
        )
        if result.ret < 0 and result.ret not in passing:
            raise RadioError(f"the stream failed: {binding.errToStr(result.ret)}")
        return result

    def _receive(self, into: Samples) -> int:
        binding, waited_s, arrivals = soapy(), 0.0, self._arrivals
        # Asking first without waiting tells a backlog from a loss.
        timeout_us = 0 if self.buffering.queued and arrivals.is_late else READ_TIMEOUT_US
        while waited_s < self._patience_s:
            asked = time.monotonic()
            result = self._read_once(into, timeout_us)
            if result.ret > 0:
                arrivals.add(result.ret, time.monotonic(), was_awaited=waited_s > 0)
                self._check_continuity(result)
                return int(result.ret)
            is_stale = self._habits.keeps_overflow and not arrivals.received
            # Some drivers return 0 at once, for ever, where others time out.
            if result.ret not in (0, binding.SOAPY_SDR_TIMEOUT) and not is_stale:
                raise SamplesLostError(f"the radio reported {binding.errToStr(result.ret).lower()}")
            if timeout_us:
                time.sleep(0.001)
            timeout_us = READ_TIMEOUT_US
            # A long wait may be the computer's fault, so no one read uses up all our patience.
            waited_s += min(time.monotonic() - asked, self._patience_s / 2)
        raise RadioError(
            f"timed out: no samples for {self._patience_s:.1f} s; "
            "the radio has stalled or was unplugged"
        )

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
        if self.buffering.max_lag_s is not None:
            self._check_lag(self.buffering.max_lag_s)
        # The driver's thread may itself be catching up, with as much as its transfers hold.
        if self.buffering.queued and self._arrivals.awaited > 2 * self.buffering.queued:
            raise SamplesLostError(_TOO_FEW)

    def _check_lag(self, max_lag_s: float) -> None:
        elapsed_s = (time.monotonic() - self._began) * (1 - CLOCK_TOLERANCE)
        self._was_late |= elapsed_s - self._arrivals.received / self._rate > max_lag_s
        if self._was_late and self._arrivals.received > self.buffering.safe:
            raise SamplesLostError(_TOO_FEW)

    def deactivate(self) -> None:
        if self.is_active:
            self.is_active = False
            self._device.deactivateStream(self._handle)

    def close(self) -> None:
        try:
            self.deactivate()
        finally:
            self._device.closeStream(self._handle)

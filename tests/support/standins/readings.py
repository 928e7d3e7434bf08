"""Read what the stand-ins send and write: the counter of `ramp=1`, and the log."""

from pathlib import Path

import numpy as np

# A prime, or the loss of a whole buffer would not show.
RAMP_PERIOD = 65521
# What turns each module's CF32 back into a byte: a scale and an offset.
_BYTES = {
    "rtlsdr": (128, 127.4),
    "hackrf": (127, 128),
    "airspy": (2048 / 0.503, 128),
    "bladerf": (2048, 128),
}


def ramp_counts(samples, driver):
    """Each sample's number modulo RAMP_PERIOD. I carries the low byte and Q the high."""
    scale, offset = _BYTES[driver]
    low, high = (
        np.rint(part * scale + offset).astype(np.int64) for part in (samples.real, samples.imag)
    )
    return low + 256 * high


def ramp_gaps(samples, driver):
    """The positions of the samples that do not follow the one before."""
    return np.flatnonzero(np.diff(ramp_counts(samples, driver)) % RAMP_PERIOD != 1) + 1


def changes(log):
    """Every `(name, value)` in order: the whole state at each opening, then what changes.

    all       open, stream, frequency (0 if unlocked), rate, filter (0 for none), gain (the
              total), bias_tee, and `lost` for samples dropped beneath the module
    rtlsdr    TUNER, IF1 to IF6, agc, digital_agc, ppm, direct_sampling, offset_tuning
    hackrf    LNA, VGA, AMP
    airspy    LNA, MIX, VGA, agc, packing
    bladerf   full, agc, enabled

    Stages are in dB. A search for an RTL-SDR or a HackRF may open it too.
    """
    lines = map(str.split, Path(log).read_text().splitlines())
    return [(name, float(value)) for name, value in lines]


def true_state(log):
    """The latest value of each name."""
    return dict(changes(log))

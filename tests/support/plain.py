"""The measurements as whole-array NumPy and SciPy, written from their definitions.

Nothing here comes from the product. Each function keeps the precision of its samples.
"""

import numpy as np
import scipy.fft
import scipy.signal

SCIPY_WINDOWS = {
    "blackman-harris": "blackmanharris",
    "flattop": "flattop",
    "gauss top": ("kaiser", 14.748),
    "hamming": "hamming",
    "hanning": "hann",
    "rectangular": "boxcar",
}
M4S = ("minimum", "maximum", "mean", "median", "sample")
PERCENTILES = (25, 75, 90, 95, 99, 99.9, 99.99)


def db(power):
    return 10 * np.log10(power)


def power(samples):
    return samples.real**2 + samples.imag**2


def rows(values, length):
    return values[: len(values) // length * length].reshape(-1, length)


def window(name, length):
    kind = ("gaussian", length / 7) if name == "gaussian_a3.5" else SCIPY_WINDOWS[name]
    return scipy.signal.get_window(kind, length)


def enbw(name, length, rate):
    weights = window(name, length)
    return rate * np.sum(weights**2) / np.sum(weights) ** 2


def spectra(samples, length, name="flattop"):
    weights = window(name, length)
    weights = (weights / weights.sum()).astype(samples.real.dtype)
    return scipy.fft.fftshift(scipy.fft.fft(rows(samples, length) * weights), axes=1)


def m4s(powers):
    """Down each column."""
    return np.array(
        [powers.min(0), powers.max(0), powers.mean(0), np.median(powers, axis=0), powers[0]]
    )


def channel_filter(rate):
    edges = rate * 5 / 14, rate * 5.008 / 14
    return scipy.signal.iirdesign(*edges, 0.1, 40, ftype="ellip", output="sos", fs=rate)


def channel_statistics(samples, rate, apd_levels):
    """The four products in dBFS and percent, and the four summaries."""
    filtered = scipy.signal.sosfilt(channel_filter(rate), samples).astype(samples.dtype)
    density = power(spectra(filtered, 175)[:, 25:150]) / float(enbw("flattop", 175, rate))
    ranked = np.percentile(density, [50, *PERCENTILES], axis=0)
    powers = power(filtered)
    frames = rows(powers, round(rate / 100))
    maxima, means = frames.max(1), frames.mean(1)
    edges = np.arange(1, 560) * frames.shape[1] // 560
    points = [np.split(profile, edges) for profile in (frames.mean(0), frames.max(0))]
    ordered = np.sort(powers)
    limits = (10 ** (apd_levels / 10)).astype(ordered.dtype)
    return {
        "psd": db(np.vstack([density.max(0), density.mean(0), ranked])),
        "over_time": db([maxima, means]),
        "frame": db([list(map(f, each)) for each in points for f in (np.min, np.max, np.mean)]),
        "apd": 100 * (1 - np.searchsorted(ordered, limits, side="right") / len(ordered)),
        "summaries": db(
            [maxima.max(), np.median(means), powers.mean(), ordered[len(ordered) // 2]]
        ),
    }

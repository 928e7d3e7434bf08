"""The noise level of a band that also holds signals, after ITU-R SM.2256."""

import scipy.special

from actions.dsp.histogram import Histogram

QUIETEST = 0.2
# Noise alone passes the limit for "holds a signal" this seldom.
_FALSE_ALARM = 1e-3


def quietest_share_bias(averages: float, share: float) -> float:
    """The mean of the lowest `share` of noise powers, over the mean of them all.

    A power averaged n times has a gamma distribution of shape n. Its `share` quantile is
    q = P⁻¹(n, share), where P is the regularised lower incomplete gamma function. x times the
    density of shape n is n times that of shape n + 1, so the powers below q add up to
    n P(n + 1, q), and all of them to n. The ratio of the means is therefore P(n + 1, q) / share:
    -9.7 dB for n = 1 and -2.2 dB for n = 10, at 20 %.
    """
    quantile = scipy.special.gammaincinv(averages, share)
    return float(scipy.special.gammainc(averages + 1, quantile) / share)


def noise_level(powers: Histogram, averages: float) -> float:
    """The mean of the quietest 20 % of a single column of powers, corrected for its bias.

    Where signals fill part of the band, those 20 % are a larger share of the noise. That share
    is estimated from the level, and the level from the share, until both settle.
    """
    quietest = powers.mean_of_lowest(QUIETEST)
    signal_limit = scipy.special.gammainccinv(averages, _FALSE_ALARM) / averages
    level = quietest / quietest_share_bias(averages, QUIETEST)
    for _ in range(5):
        noise_only = 1 - powers.share_above([level * signal_limit])[0, 0]
        level = quietest / quietest_share_bias(averages, QUIETEST / max(noise_only, QUIETEST))
    return level

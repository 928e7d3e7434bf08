"""Cancel the mirror images that an imbalance between I and Q makes."""

from collections.abc import Iterable, Iterator

import numpy as np

from actions.dsp.arrays import Complex, Power
from actions.dsp.statistics import power_of

# Only a bin this much weaker than the one opposite can be mostly that one's mirror: 20 dB.
_WEAKER = 100


class MirrorCanceller:
    """An imbalance adds ε X*[−k] to X[k], in step with the signal that it mirrors.

    So ε = Σ X[k] X[−k] / Σ |X[−k]|², by least squares, and that much is taken out. A real signal
    on the mirror is not in step, and stays, unless both are carriers at exactly opposite offsets.
    """

    def __init__(self, bins: int) -> None:
        # Those from which something may have been taken.
        self.touched = np.zeros(bins, np.bool_)
        self._opposite = opposite_bins(bins)
        self._product = np.zeros(bins, np.complex128)
        self._source = np.full(bins, np.finfo(np.float64).tiny)

    def powers(self, batches: Iterable[Complex]) -> Iterator[Power]:
        for spectra in batches:
            power = power_of(spectra)
            # The peak finds a brief signal, and the mean a steady one that is nearer the noise.
            peak, total = power.max(axis=0), power.sum(axis=0)
            (weak,) = np.nonzero(
                (_WEAKER * peak < peak[self._opposite]) | (_WEAKER * total < total[self._opposite])
            )
            if len(weak):
                own, source = spectra[:, weak], spectra[:, self._opposite[weak]]
                self._product[weak] += np.einsum("ij,ij->j", own, source)
                self._source[weak] += total[self._opposite[weak]]
                imbalance = (self._product[weak] / self._source[weak]).astype(np.complex64)
                power[:, weak] = np.abs(own - imbalance * source.conj()) ** 2
                self.touched[weak] = True
            yield power


def opposite_bins(bins: int) -> np.ndarray:
    """For each bin, the one as far from the centre on the other side."""
    return (2 * (bins // 2) - np.arange(bins)) % bins

"""Follow the noise floor across a band that also holds signals."""

import numpy as np
import scipy.ndimage

from actions.dsp.arrays import Values

# A rise narrower than this is a signal. One that is wider is too, if its edge is steep.
WIDEST_SIGNAL = 25e6
# How far above the floor a cell of noise may read, and the most that the floor may step.
_RIPPLE_DB, _STEP_DB = 1.5, 4.0
# The most that the floor may climb, over the whole band, where a signal hides it.
_CLIMB_DB = 30.0


def follow_floor(levels_db: Values, cell_width: float) -> Values:
    """The floor beneath cells of equal width, from the quietest level in each. NaN is unheard.

    The floor is what remains when every hump is shaved off. It goes straight across beneath the
    humps, and stays level beyond a steep edge that does not come down again before the band ends.
    """
    (heard,) = np.nonzero(np.isfinite(levels_db))
    levels = levels_db[heard]
    window = int(min(max(WIDEST_SIGNAL / cell_width, 3), 2 * len(levels))) | 1
    padded = np.pad(levels, window, constant_values=np.inf)
    shaved = scipy.ndimage.grey_opening(padded, window)[window:-window]
    candidates = np.flatnonzero(levels - shaved < _RIPPLE_DB)
    lowest = int(np.argmin(levels[candidates]))
    climb = _CLIMB_DB / len(levels_db)
    noise = sorted(
        {
            *_gentle(candidates[lowest:], levels, climb),
            *_gentle(candidates[lowest::-1], levels, climb),
        }
    )
    smooth = scipy.ndimage.median_filter(levels[noise], 5, mode="nearest")
    return np.asarray(np.interp(np.arange(len(levels_db)), heard[noise], smooth))


def _gentle(cells: np.ndarray, levels: Values, climb: float) -> list[int]:
    """Those that can be reached from the first without climbing a steep edge."""
    reached, is_barred = [int(cells[0])], False
    for cell in cells[1:].tolist():
        hidden = 0 if is_barred else climb * abs(cell - reached[-1])
        is_barred = levels[cell] > levels[reached[-1]] + _STEP_DB + hidden
        if not is_barred:
            reached.append(cell)
    return reached

"""What particular radios' gain stages can take, where their drivers do not say."""

import bisect

# The highest LNA state of an SDRplay, by the highest that its model advertises: the frequencies
# at which the bands change, and the state for each band. From the API's specification.
_SDRPLAY_STATES = {
    8: ((420e6,), (8, 5)),
    9: ((60e6, 1e9), (6, 9, 8)),
    27: ((12e6, 60e6, 250e6, 420e6, 1e9), (18, 19, 26, 27, 20, 18)),
}


def split_for_hackrf(gain: float) -> dict[str, float]:
    """Two thirds to the LNA, as in the driver. The fragile amplifier only when nothing is left."""
    amplifier = 14 if gain > 40 + 62 else 0
    lna = min((gain - amplifier) * 2 / 3 // 8 * 8, 40)
    return {"LNA": lna, "VGA": gain - amplifier - lna, "AMP": amplifier}


def split_for_sdrplay(reduction: float) -> dict[str, float]:
    """As SoapySDR shares it out: first the IF's reduction, from 20 to 59, and then the LNA's."""
    return {"IFGR": 20 + min(reduction, 39), "RFGR": max(reduction - 39, 0)}


def limit_for_sdrplay(stage: str, frequency: float, advertised: float) -> float:
    if stage != "RFGR" or round(advertised) not in _SDRPLAY_STATES:
        return advertised
    changes, states = _SDRPLAY_STATES[round(advertised)]
    return states[bisect.bisect_right(changes, frequency)]


def limit_for_pluto(stage: str, frequency: float, advertised: float) -> float:
    """The AD936x has three gain tables, and ignores a gain that is beyond the one in use."""
    return (73, 71, 62)[bisect.bisect_left((1.3e9, 4e9), frequency)]

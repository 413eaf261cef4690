"""The harmonics of each breath's flow, after Frey et al. (Seppä 2014, table 3.2)."""

import numpy as np

from pneumo.analysis.tidal.curves import fit_lines, sample_evenly
from pneumo.arrays import Floats, ratio
from pneumo.recording import Breaths

# Higher harmonics of a signal from the chest hold more noise than breathing.
_ORDERS = np.arange(1, 7)
_POINTS = 129
# No power law runs through a harmonic that is absent, as all but the first are in a sine.
_LEAST_POWER = 1e-8


def harmonic_content(volume: Floats, rate_hz: float, breaths: Breaths) -> dict[str, Floats]:
    """Take each breath as one period. Flow is not smoothed, as that would tilt its spectrum."""
    levels = sample_evenly(volume, rate_hz, breaths.onset_s, breaths.end_s, _POINTS)
    angle = 2 * np.pi * np.outer(np.arange(_POINTS - 1) / (_POINTS - 1), _ORDERS)
    steps = np.diff(levels)
    power = (steps @ np.cos(angle)) ** 2 + (steps @ np.sin(angle)) ** 2
    share = ratio(power, power.sum(axis=1, keepdims=True))
    present = np.where(share > _LEAST_POWER, share, np.nan)
    return {
        "power_law_s": -fit_lines(np.log(_ORDERS), np.log(present))[0],
        "harmonic_distortion": np.sqrt(share[:, 1:].sum(axis=1)),
    }

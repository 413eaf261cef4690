"""Heartbeats from the impedance, one by one, for a heart too slow or uneven to make a line.

Each stroke of the heart leaves a sharp edge. The mean of the clearest is sought everywhere, as a
matched filter, and sought again in what is left, where the small waves of early beats then show.
"""

import numpy as np
from scipy import signal as dsp

from pneumo.analysis.beats import summits
from pneumo.arrays import Floats, Ints, median

_SHORTEST_S, _LONGEST_S = 0.3, 2.6
# The sizes, as shares of a usual stroke, that count in the first search and in the second.
_CLEAR, _FAINT = 0.5, 0.15
# A faint stroke must also stand this far out of the median of what is left.
_ABOVE_NOISE = 5.0
# A heart never rests: its clear strokes cover this share of the time.
_LEAST_COVER = 0.8
# The wave begins so long before its sharpest edge.
_LEAD_S = 0.2


def find_strokes(passed: Floats, rate_hz: float) -> Floats:
    """Return the sample at which each wave begins in a high-passed signal of a few minutes."""
    apart = round(_SHORTEST_S * rate_hz)
    sharp = passed if np.sum(passed**3) > 0 else -passed
    sizes = sharp / _usual_peak(sharp, rate_hz)
    for _ in range(3):
        clear = dsp.find_peaks(sizes, _CLEAR, distance=apart)[0]
        if len(clear) < 2:
            return np.empty(0)
        shape = median(passed.take(clear[:, None] + np.arange(-apart, apart + 1), mode="clip"), 0)
        match = np.correlate(passed, shape, "same") / (shape @ shape + 1e-30)
        sizes = match / _usual_peak(match, rate_hz)
    intervals = np.diff(clear)
    if intervals[intervals < _LONGEST_S * rate_hz].sum() < _LEAST_COVER * len(passed):
        return np.empty(0)
    clear = dsp.find_peaks(sizes, _CLEAR, distance=apart)[0]
    pulses = np.bincount(clear, sizes[clear], len(passed))
    echo = np.correlate(shape, shape, "full") / (shape @ shape + 1e-30)
    left = sizes - np.convolve(pulses, echo, "same")
    # The clear strokes are put back, so that a faint one must keep its distance from them.
    least = max(_FAINT, _ABOVE_NOISE * median(np.abs(left)))
    faint = np.setdiff1d(dsp.find_peaks(left + 2 * pulses, least, distance=apart)[0], clear)
    tops = np.sort(np.append(_summits(sizes, clear), _summits(left, faint)))
    return tops - _LEAD_S * rate_hz


def _usual_peak(values: Floats, rate_hz: float) -> float:
    """Return the median height of the highest peak in each span that must hold a beat."""
    starts = np.arange(0, len(values), round(_LONGEST_S * rate_hz))
    return float(max(median(np.maximum.reduceat(values, starts)), 1e-30))


def _summits(values: Floats, peaks: Ints) -> Floats:
    return peaks + summits(values[peaks[:, None] + np.arange(-1, 2)])

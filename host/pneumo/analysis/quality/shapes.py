"""Whether what the detector found looks like breathing."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from pneumo.analysis import envelope
from pneumo.analysis.envelope import COARSE_HZ
from pneumo.analysis.filters import sample_at
from pneumo.analysis.spans import Spans
from pneumo.arrays import Bools, Floats, ratio
from pneumo.recording import Breaths

# A breath is judged by its mean in this many parts, which hides the cardiac wave in a slow one.
PARTS = 10
# Limits on: rise against fall; the path against straight up and down; one breath against the next.
CLOSED_RATIO = 1.7
DETOUR_RATIO = 1.15
ALIKE_RATIO = 1.45
# What is usual is taken from this many breaths around each.
USUAL_BREATHS = 101


@dataclass(frozen=True, eq=False)
class Shapes:
    """A breath is `formed` if it rises and falls once, back to about where it began.

    It is `regular` if it is one of four or more formed breaths in a row that are alike.
    """

    breaths: Breaths
    formed: Bools
    regular: Bools

    def spans(self, chosen: Bools) -> Spans:
        return Spans.of(self.breaths.onset_s[chosen], self.breaths.end_s[chosen])


def judge_shapes(signal: Floats, breaths: Breaths) -> Shapes:
    """`signal` is the volume at COARSE_HZ in which `breaths` were found."""
    last = len(signal) - 1
    times_s = np.array([breaths.onset_s, breaths.peak_s, breaths.end_s])
    onset, peak, end = sample_at(signal, np.minimum(times_s * COARSE_HZ, last))
    rise, fall = peak - onset, peak - end

    edges = np.linspace(breaths.onset_s, breaths.end_s, PARTS + 1, axis=1) * COARSE_HZ
    parts = np.diff(sample_at(np.cumsum(signal) - signal / 2, np.minimum(edges, last)), axis=1)
    direct = 2 * parts.max(axis=1) - parts[:, 0] - parts[:, -1]
    detour = ratio(np.abs(np.diff(parts, axis=1)).sum(axis=1), direct)
    usual_detour = envelope.running_median(detour, USUAL_BREATHS)
    formed = _alike(rise, fall, CLOSED_RATIO) & (detour < DETOUR_RATIO * usual_detour)

    pairs = formed[1:] & formed[:-1]
    for measure in rise, breaths.end_s - breaths.onset_s:
        pairs &= _alike(measure[1:], measure[:-1], ALIKE_RATIO)
    pairs = ndimage.binary_opening(pairs, np.ones(3, bool))
    return Shapes(breaths, formed, np.r_[pairs, False] | np.r_[False, pairs])


def _alike(one: Floats, other: Floats, factor: float) -> Bools:
    return np.asarray(np.maximum(one, other) < factor * np.minimum(one, other))

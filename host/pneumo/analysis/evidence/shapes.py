"""Whether what the detector found looks like breathing."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from pneumo.analysis.filters import bridge_gaps, sample_at
from pneumo.analysis.spans import Spans
from pneumo.arrays import Bools, Floats
from pneumo.recording import Breaths, Channel

# A breath is judged by its mean in this many parts, which hides the cardiac wave in a slow one.
PARTS = 10
# Limits on: rise against fall; the path against straight up and down; one breath against the next.
CLOSED_RATIO = 1.7
DETOUR_RATIO = 1.15
HEIGHT_RATIO = 1.5
DURATION_RATIO = 1.4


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


def judge_shapes(volume: Channel, breaths: Breaths) -> Shapes:
    signal = bridge_gaps(volume.values)
    signal = signal - signal.mean()
    last = len(signal) - 1
    times_s = np.array([breaths.onset_s, breaths.peak_s, breaths.end_s])
    onset, peak, end = sample_at(signal, np.minimum(times_s * volume.rate_hz, last))
    rise, fall = peak - onset, peak - end

    edges = np.linspace(breaths.onset_s, breaths.end_s, PARTS + 1, axis=1) * volume.rate_hz
    area = np.cumsum(signal)
    signal /= 2
    area -= signal
    parts = np.diff(sample_at(area, np.minimum(edges, last)), axis=1)
    direct = 2 * parts.max(axis=1) - parts[:, 0] - parts[:, -1]
    detour = np.abs(np.diff(parts, axis=1)).sum(axis=1) / np.where(direct > 0, direct, np.nan)
    usual_detour = float(np.median(np.nan_to_num(detour, nan=1.0)))
    formed = _alike(rise, fall, CLOSED_RATIO) & (detour < DETOUR_RATIO * usual_detour)

    duration_s = breaths.end_s - breaths.onset_s
    pairs = formed[1:] & formed[:-1] & _alike(rise[1:], rise[:-1], HEIGHT_RATIO)
    pairs &= _alike(duration_s[1:], duration_s[:-1], DURATION_RATIO)
    pairs = ndimage.binary_opening(pairs, np.ones(3, bool))
    return Shapes(breaths, formed, np.r_[pairs, False] | np.r_[False, pairs])


def _alike(one: Floats, other: Floats, ratio: float) -> Bools:
    return np.asarray(np.maximum(one, other) < ratio * np.minimum(one, other))

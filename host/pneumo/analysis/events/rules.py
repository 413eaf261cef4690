"""Which falls in breathing count, in the spirit of the AASM's rules.

A scorer counts a hypopnea only in sleep, and only with an arousal or a fall in oxygen. Sleep is not
recorded here, so calm stands in for it. Without oxygen, a fall must stand out from the unevenness
of ordinary breathing.
"""

from collections.abc import Callable

import numpy as np

from pneumo.analysis import envelope
from pneumo.analysis.envelope import COARSE_HZ
from pneumo.analysis.events.air import Air
from pneumo.analysis.evidence.excursion import SIDE_S
from pneumo.analysis.spans import Spans
from pneumo.arrays import Bools, Floats
from pneumo.recording import Breaths

LEAST_BREATHS_MISSED = 1.75
DESATURATION_PCT = 3.0
# Someone who moves for this long in the two minutes on each side may be awake. A fall then counts
# only if it lacks this many seconds of breathing.
RESTLESS_S = 5.0
SEVERE_S = 15.0
# A breath within this share of the usual depth is ordinary, and one beyond it deep.
ORDINARY = 0.2
# A fall stands out where this share of the breathing is ordinary; less will do if deep breaths
# end the fall.
STEADY_SHARES = (0.9, 0.6)
# Falls come in a run if the others nearby take this share of the air.
RUN_SHARE = 0.17


def long_enough(breaths: Breaths, least_s: float) -> Callable[[Spans], Spans]:
    """Return a sieve for pauses. In slow breathing they must also clearly outlast a breath."""
    large = breaths.amplitude >= envelope.running_quantile(breaths.amplitude, 21, 0.8) / 2
    periods_s = envelope.running_quantile((breaths.end_s - breaths.onset_s)[large], 11, 0.5)

    def sieve(spans: Spans) -> Spans:
        missed_s = LEAST_BREATHS_MISSED * np.interp(spans.start_s, breaths.peak_s[large], periods_s)
        return spans[spans.duration_s >= np.clip(missed_s, least_s, 2 * least_s)]

    return sieve


def share_missed(air: Air, spans: Spans) -> Floats:
    """Return the share of the usual breath that each span lacks."""
    return 1 - _mean(air.level, spans.start_s, spans.end_s)


def are_hypopneas(
    falls: Spans, air: Air, oxygen_pct: Floats, motion: Spans, drop: float, period_s: float
) -> Bools:
    """`oxygen_pct` is the fall in saturation with each, or NaN."""
    start_s, end_s = falls.start_s, falls.end_s
    around = start_s - SIDE_S, end_s + SIDE_S
    inside = falls.mask(len(air.level), COARSE_HZ)
    outside = ~(falls | motion).widened(period_s / 2).mask(len(air.level), COARSE_HZ)

    # Quick shallow breaths can move as much air as before.
    less_air = _mean(air.flow, start_s, end_s) < (1 - drop / 2) * _mean(air.flow, *around, outside)
    severe = share_missed(air, falls) * falls.duration_s > SEVERE_S
    # What follows movement may only be a change of gain.
    settled = motion.overlap_s(start_s - period_s, start_s) == 0
    calm = severe | (motion.overlap_s(*around) < RESTLESS_S)

    before = _mean(air.level, start_s - 2 * period_s, start_s)
    roused = _mean(air.level, end_s, end_s + 2 * period_s) > 1 + ORDINARY
    ordinary = _mean(np.where(np.abs(air.level - 1) < ORDINARY, 1.0, 0.0), *around, outside)
    missed = (1 - air.level) * inside
    in_run = _mean(missed, around[0], start_s) + _mean(missed, end_s, around[1]) > 2 * RUN_SHARE
    stands_out = (
        settled & (before > 1 - drop) & (in_run | (ordinary > np.take(STEADY_SHARES, 1 * roused)))
    )
    confirmed = np.where(np.isnan(oxygen_pct), stands_out, oxygen_pct >= DESATURATION_PCT)
    return np.asarray((falls.duration_s <= SIDE_S) & less_air & calm & confirmed)


def _mean(values: Floats, start_s: Floats, end_s: Floats, among: Bools | bool = True) -> Floats:
    """Average the known samples of each stretch. One with none gives NaN."""
    known = np.isfinite(values) & among
    edges = np.rint(np.array([start_s, end_s]) * COARSE_HZ).astype(np.int64).clip(0, len(values))
    # Of the sums between successive edges, every second one is a stretch.
    total, count = (
        np.add.reduceat(np.append(x, 0.0), edges.T.ravel())[::2] * (edges[1] > edges[0])
        for x in (np.where(known, values, 0.0), known)
    )
    return np.asarray(total / np.where(count > 0, count, np.nan))

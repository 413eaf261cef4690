"""Minute volume from breaths: the default, and the methods of Mäntylä (2016, chapter 4).

Every function takes the times at which to give a value, each covering the time before it. Minute
volume is in the unit of the breaths' amplitude a minute.
"""

import numpy as np

from pneumo.analysis import mantyla
from pneumo.analysis.envelope import running_quantile
from pneumo.analysis.spans import Spans, spread_sum
from pneumo.arrays import Bools, Floats, Ints, median
from pneumo.errors import InputError
from pneumo.recording import Breaths

WINDOW_S = 60.0
STEP_S = 5.0
# A value needs this much measured time in its window.
LEAST_MEASURED_S = 20.0
# A baseline needs half a minute of breathing in a posture. Mäntylä's takes the first two.
BASELINE_S = (30.0, 120.0)
TYPICAL_QUANTILE = 0.65
TYPICAL_S = 7200.0
# After movement, this many breaths on each side tell whether their size has changed by this factor.
_SIDE_BREATHS = 40
_OTHER_SIZE = 1.3
# A longer rest after expiration is a pause in breathing, not part of the breath.
LONGEST_REST_S = 10.0


def trend_times_s(duration_s: float) -> Floats:
    """Return the end of each window that fits in a recording."""
    return np.arange(WINDOW_S, duration_s + 1e-6, STEP_S)


def select(breaths: Breaths, chosen: Bools) -> Breaths:
    return Breaths(
        breaths.onset_s[chosen],
        breaths.peak_s[chosen],
        breaths.end_s[chosen],
        breaths.amplitude[chosen],
    )


def cycles(breaths: Breaths, pauses: Spans | None = None) -> Breaths:
    """Let each breath last until the next one starts, unless a pause or bad signal intervenes."""
    next_s = np.r_[breaths.onset_s[1:], np.inf][: len(breaths)]
    end_s = np.minimum(breaths.end_s, next_s)
    follows = next_s - end_s < LONGEST_REST_S
    if pauses is not None:
        follows &= pauses.overlap_s(end_s, next_s) == 0
    return Breaths(
        breaths.onset_s, breaths.peak_s, np.where(follows, next_s, end_s), breaths.amplitude
    )


def minute_volume(
    breaths: Breaths, time_s: Floats, method: str = "default", *, measured: Spans | None = None
) -> Floats:
    """Return minute volume by the method "default", "buffer" or "median".

    The default divides by the time that passed, so it falls to zero in an apnea. `measured` is the
    time to count, when some was rejected; the breaths must lie in it. The published methods divide
    by the breaths' own duration, and have no value where their window holds no whole breath.
    """
    whole = cycles(breaths)
    if method == "default":
        return per_minute(whole, whole.amplitude, time_s, measured)
    if method == "buffer":
        return mantyla.buffer_volume(whole, time_s)
    if method == "median":
        return mantyla.median_volume(whole, time_s)
    raise InputError(f"the minute volume method must be default, buffer or median, not {method!r}")


def per_minute(
    breaths: Breaths, amounts: Floats, time_s: Floats, measured: Spans | None = None
) -> Floats:
    """Sum an amount that each breath carries over the last minute, per minute of measured time.

    A breath across the edge of the window counts in part. Whole breaths would make the result jump
    by a breath, which at 6 a minute is 17 %.
    """
    if measured is None:
        measured = Spans.of(breaths.onset_s[:1], breaths.end_s[-1:])
    from_s = time_s - WINDOW_S
    total = spread_sum(breaths.onset_s, breaths.end_s, amounts, from_s, time_s)
    seconds = measured.overlap_s(from_s, time_s)
    return 60.0 * total / np.where(seconds >= LEAST_MEASURED_S, seconds, np.nan)


def gain_changes_s(breaths: Breaths, steps: Spans, motion: Spans) -> Floats:
    """Return the moments after which a sensor's gain may differ.

    They are the `steps` in level, and the `motion` after which the breaths keep another size.
    """
    sizes = np.log(breaths.amplitude)
    changed = []
    for first, after in np.searchsorted(breaths.peak_s, [motion.start_s, motion.end_s]).T:
        sides = sizes[max(first - _SIDE_BREATHS, 0) : first], sizes[after : after + _SIDE_BREATHS]
        whole = all(len(side) == _SIDE_BREATHS for side in sides)
        changed.append(whole and abs(median(sides[0]) - median(sides[1])) > np.log(_OTHER_SIZE))
    return (motion[np.array(changed, bool)] | steps).middle_s


def baselines(breaths: Breaths, stretch: Ints, usable: Bools, method: str = "typical") -> Floats:
    """Return for each breath the baseline minute volume of its stretch of one gain.

    "typical" is a minute a little above the median of the two hours around, so that neither a brisk
    start nor a long shallow spell sets it. "start" is Mäntylä's: the first two minutes.

    Breaths with the same number in `stretch` share a baseline. Only `usable` breaths make one, and
    a stretch with too few has none.
    """
    duration_s = breaths.end_s - breaths.onset_s
    result = np.full(len(breaths), np.nan)
    order = np.argsort(stretch, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(stretch[order])) + 1):
        chosen = members[usable[members]]
        if method == "start":
            chosen = chosen[np.cumsum(duration_s[chosen]) <= BASELINE_S[1]]
        time_s, volume = (np.cumsum(np.r_[0.0, x[chosen]]) for x in (duration_s, breaths.amplitude))
        if time_s[-1] >= BASELINE_S[0]:
            window_s = time_s[-1] if method == "start" else min(WINDOW_S, time_s[-1])
            ends_s = np.arange(window_s, time_s[-1] + 1e-6, STEP_S)
            moved = np.interp(ends_s, time_s, volume) - np.interp(ends_s - window_s, time_s, volume)
            typical = running_quantile(moved, round(TYPICAL_S / STEP_S), TYPICAL_QUANTILE)
            at_s = np.interp(members, chosen, time_s[1:])
            result[members] = 60.0 * np.interp(at_s, ends_s, typical) / window_s
    return result

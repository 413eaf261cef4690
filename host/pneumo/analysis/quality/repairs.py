"""Two things that recorders do to a good signal, and that can be undone."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage, stats

from pneumo.analysis.filters import bridge_gaps
from pneumo.analysis.spans import Spans
from pneumo.arrays import Floats, runs

# The gain has collapsed if noise and swing both fall by at least this factor, and about alike.
COLLAPSE = 8.0
_ALIKE = 3.0
# A collapse takes under this many seconds, and is held against this many before and after.
_EDGE_S, _SIDE_S = 3, 60
# A sensor's own noise is steady: its logarithm varies by less than this from second to second.
_STEADY = 0.5
# Slower samples cannot tell noise from breathing.
_LEAST_HZ = 10.0
# A reset is this many times as steep as the samples beside it, and comes again within this time.
_STEEPER = 8.0
_LONGEST_BREATH_S = 15.0
_LEAST_RESETS = 4


def restore_gain(values: Floats, rate_hz: float) -> tuple[Floats, Spans]:
    """Scale up the stretches in which the gain collapsed, and return the signal and those spans.

    Shallow breathing leaves the sensor's noise as it was. A collapse takes the noise along.
    """
    size = round(rate_hz)
    if rate_hz < _LEAST_HZ or len(values) < size:
        return values, Spans.of()
    rows = values[: len(values) // size * size].reshape(-1, size)
    # Breathing has next to nothing in a fourth difference.
    noise = np.abs(np.diff(rows, 4)).mean(axis=1)
    start_s, end_s = [], []
    for first, stop, gain in _collapses(noise, np.ptp(rows, axis=1)):
        inside = slice(first * size, stop * size if stop < len(rows) else None)
        level, faint = (
            np.nanmedian(x) for x in (rows[:first][-_SIDE_S:], rows[first:stop][:_SIDE_S])
        )
        restored = level + (values[inside] - faint) / gain
        # The seconds in which the gain changes are lost.
        start, end = (first - _EDGE_S) * size, min((stop + _EDGE_S) * size, len(values))
        values = values.copy()
        values[start:end], values[inside] = np.nan, restored
        start_s.append(start / rate_hz)
        end_s.append(end / rate_hz)
    return values, Spans.of(start_s, end_s)


def _collapses(noise: Floats, swing: Floats) -> Iterator[tuple[int, int, float]]:
    """Yield the first second, the end and the gain of each. The arguments have a value a second."""
    seconds = np.flatnonzero(noise > 0)
    noise, swing = np.log(noise[seconds]), np.log(swing[seconds])
    smooth = ndimage.median_filter(noise, 2 * _EDGE_S + 1)
    edges, _ = runs(smooth[:-_EDGE_S] - smooth[_EDGE_S:] > np.log(COLLAPSE))
    for edge in edges[edges > _EDGE_S]:
        first = edge + _EDGE_S + 1
        back = np.flatnonzero(smooth[first:] > (smooth[edge] + smooth[first - 1]) / 2)
        stop = first + back[0] - 1 if len(back) else len(noise)
        if stop - first < _EDGE_S:
            continue
        sides = slice(max(edge - _SIDE_S, 0), edge), slice(first, min(stop, first + _SIDE_S))
        noise_fall, swing_fall = (
            np.median(x[sides[0]]) - np.median(x[sides[1]]) for x in (noise, swing)
        )
        steady = all(stats.iqr(noise[side]) < _STEADY for side in sides)
        breathing = np.median(swing[sides[0]] - noise[sides[0]]) > 0
        alike = abs(noise_fall - swing_fall) < np.log(_ALIKE)
        if steady and breathing and alike and noise_fall > np.log(COLLAPSE):
            yield seconds[first], seconds[stop - 1] + 1, float(np.exp(-noise_fall))


def undo_resets(volume: Floats, rate_hz: float) -> tuple[Floats, Spans]:
    """Take out the steps of a volume that is set back at each breath, and say when it was."""
    steps = np.diff(bridge_gaps(volume), prepend=np.nan)
    sizes = np.nan_to_num(np.abs(steps))
    if not sizes.any():
        return volume, Spans.of()
    beside = np.maximum(np.roll(sizes, 2), np.roll(sizes, -2))
    jumps = sizes > _STEEPER * np.maximum(beside, sizes.mean() / 2)
    moments = Spans.where(jumps, rate_hz)
    spells = moments.bridged(_LONGEST_BREATH_S)
    counts = np.diff(np.searchsorted(moments.start_s, [spells.start_s, spells.end_s]), axis=0)[0]
    spells = spells[counts >= _LEAST_RESETS]
    jumps &= spells.mask(len(volume), rate_hz)
    return volume - np.cumsum(np.where(jumps, steps, 0.0)), spells

"""Two things that recorders do to a good signal, and that can be undone."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage, stats

from pneumo.analysis.evidence import NEAR_S, SLOWEST_BREATH_S
from pneumo.analysis.filters import NOISE_ORDER, bridge_gaps, noise_sizes
from pneumo.analysis.quality.faults import JUMP
from pneumo.analysis.spans import Spans
from pneumo.arrays import Floats, runs

# The gain has collapsed if the noise falls by this factor within these seconds, and the swing too.
COLLAPSE, _EDGE_S = 8.0, 3
# A sensor's own noise is steady: its logarithm varies by less than this from second to second.
_STEADY = 0.5


def restore_gain(values: Floats, rate_hz: float) -> tuple[Floats, Spans]:
    """Scale up the stretches in which the gain collapsed, and return the signal and those spans.

    Shallow breathing leaves the sensor's noise as it was. A collapse takes the noise along. The
    seconds in which the gain changes are lost, and become NaN.
    """
    size = round(rate_hz)
    if not NOISE_ORDER < size < len(values):
        return values, Spans.of()
    seconds = values[: len(values) // size * size].reshape(-1, size)
    found = Spans.of()
    for first, stop, gain in _collapses(noise_sizes(seconds).mean(axis=1), np.ptp(seconds, axis=1)):
        level = np.nanmedian(seconds[:first][-NEAR_S:])
        faint = np.nanmedian(seconds[first:stop][:NEAR_S])
        inside = Spans.of(first * size, stop * size if stop < len(seconds) else np.inf)
        around = inside.widened(_EDGE_S * size)
        restored = np.where(inside.mask(len(values), 1), level + (values - faint) / gain, np.nan)
        values = np.where(around.mask(len(values), 1), restored, values)
        found |= around
    return values, Spans(found.start_s / rate_hz, np.minimum(found.end_s, len(values)) / rate_hz)


def _collapses(noise: Floats, swing: Floats) -> Iterator[tuple[int, int, float]]:
    """Yield the first second, the end and the gain of each. The arguments have a value a second."""
    seconds, least = np.flatnonzero(noise > 0), np.log(COLLAPSE)
    noise, swing = np.log(noise[seconds]), np.log(swing[seconds])
    smooth = ndimage.median_filter(noise, SLOWEST_BREATH_S // 2)
    edges, _ = runs(smooth[:-_EDGE_S] - smooth[_EDGE_S:] > least / 2)
    for edge in edges[edges > _EDGE_S]:
        first = edge + _EDGE_S + 1
        recovered = np.append(smooth[first:] > smooth[edge] - least / 2, True)
        stop = first + recovered.argmax() - recovered[:-1].any()
        if stop - first < _EDGE_S:
            continue
        before, inside = np.arange(edge)[-NEAR_S:], np.arange(first, stop)[:NEAR_S]
        fall, swing_fall = (np.median(x[before]) - np.median(x[inside]) for x in (noise, swing))
        steady = max(stats.iqr(noise[before]), stats.iqr(noise[inside])) < _STEADY
        was_breathing = np.median(swing[before] - noise[before]) > least
        if steady and was_breathing and fall > least and abs(fall - swing_fall) < least / 2:
            yield seconds[first], seconds[stop - 1] + 1, float(np.exp(-fall))


def undo_resets(volume: Floats, rate_hz: float) -> tuple[Floats, Spans]:
    """Take out the steps of a spirometer that sets its volume back, and say when it did."""
    steps = np.diff(bridge_gaps(volume), prepend=np.nan)
    sizes = np.nan_to_num(np.abs(steps))
    if not sizes.any():
        return volume, Spans.of()
    # A step may be spread over two samples.
    beside = np.maximum(np.roll(sizes, 2), np.roll(sizes, -2))
    jumps = sizes > JUMP * np.maximum(beside, sizes.mean())
    spells = Spans.where(jumps, rate_hz).bridged(SLOWEST_BREATH_S)
    return volume - np.cumsum(np.where(jumps, steps, 0.0)), spells

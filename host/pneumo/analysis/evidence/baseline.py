"""The depths that a fall in breathing is measured against."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from pneumo.analysis import envelope
from pneumo.analysis.envelope import SECOND
from pneumo.analysis.evidence import NEAR_S, WIDE_S
from pneumo.analysis.spans import Spans
from pneumo.arrays import Bools, Floats

# Time that swings by less than this share of the wide depth is silent, and sets no baseline.
SILENT = 0.08
# The largest breaths fill the time above this quantile: about three in two minutes.
LARGEST = 0.93


@dataclass(frozen=True, eq=False)
class Baseline:
    """The `usual` breath and the `largest` ones nearby, at each coarse sample. NaN if none."""

    usual: Floats
    largest: Floats


def wide_depth(depth: Floats, ignored: Spans) -> Floats:
    """Return the usual depth of the half hour around each coarse sample, `ignored` time aside."""
    seconds = depth[::SECOND]
    usual, _ = _running(np.where(ignored.mask(len(seconds), 1.0), 0, seconds), WIDE_S)
    return envelope.held(np.where(usual > 0, usual, np.nan), np.arange(len(usual)), len(depth))


def find_baseline(depth: Floats, ignored: Spans, jumps_s: Floats) -> Baseline:
    """Take the lesser of the two minutes before and the two after, `ignored` time aside.

    So neither a change of gain nor a spell of deep breaths makes a fall. Nor is the usual breath
    above that of the half hour around, which ends at each of the `jumps_s` in level.
    """
    wide, seconds = wide_depth(depth, ignored)[::SECOND], depth[::SECOND]
    breathes: Bools = ~ignored.mask(len(seconds), 1.0) & (seconds > SILENT * wide)
    at_s = np.flatnonzero(breathes).astype(np.float64)
    sides = _running(np.pad(seconds[breathes], NEAR_S // 2), NEAR_S)
    # The sides of a long fall lie within it, which the closing mends.
    usual, largest = (
        ndimage.grey_closing(np.minimum(x[:-NEAR_S], x[NEAR_S:]), NEAR_S) for x in sides
    )
    stretches = np.split(seconds * breathes, jumps_s.astype(np.int64))
    caps = np.concatenate([_running(stretch, WIDE_S)[0] for stretch in stretches])[breathes]
    usual = np.minimum(usual, np.where(caps > 0, caps, np.inf))
    return Baseline(*(envelope.held(x, at_s, len(depth)) for x in (usual, largest)))


def _running(depth: Floats, count: int) -> tuple[Floats, Floats]:
    """Return the usual and the largest depth among the `count` values around each. 0 is unknown.

    The usual depth is that above which half of the air is moved. Apneas move no air, and a sigh
    weighs no more than the largest breaths, so neither shifts it, however many there are.
    """
    if not len(depth):
        return depth, depth
    # Such a slow measure need not be taken each second.
    step = count // 30
    rows = np.sort(sliding_window_view(np.pad(depth, count // 2), count + 1)[::step], axis=1)
    each = np.arange(len(rows))
    largest = rows[each, count - np.rint((1 - LARGEST) * (rows > 0).sum(axis=1)).astype(int)]
    air = np.minimum(rows, largest[:, None]).cumsum(axis=1)
    usual = rows[each, (air < air[:, -1:] / 2).sum(axis=1)]
    everywhere = np.arange(len(depth))
    return np.interp(everywhere, step * each, usual), np.interp(everywhere, step * each, largest)

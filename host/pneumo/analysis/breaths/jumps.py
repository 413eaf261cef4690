"""Take out jumps, such as to a converter's rail, which would drown the breaths around them."""

import numpy as np
from scipy import ndimage

from pneumo.arrays import Floats

_BLOCK_S = 2.0
_NEIGHBOURS = 31
# A jump is this many times as steep as the steepest moments around it,
_STEEPER = 6.0
# and at that pace would cover its whole height in this time, which no lone breath does.
_ABRUPT_S = 0.35


def without_jumps(values: Floats, rate_hz: float) -> Floats:
    """Return the signal with each jump slowed to the pace of its neighbourhood."""
    size = round(_BLOCK_S * rate_hz)
    starts = np.arange(0, len(values) - 1, size)
    result = np.zeros(len(values), values.dtype)
    steps = np.subtract(values[1:], values[:-1], out=result[1:])
    steepest = np.maximum(np.maximum.reduceat(steps, starts), -np.minimum.reduceat(steps, starts))
    usual = ndimage.percentile_filter(steepest, 75, _NEIGHBOURS)
    slowed = np.zeros(len(starts), bool)
    for block in np.flatnonzero(steepest > _STEEPER * usual):
        height = np.ptp(values[max(starts[block] - size, 0) : starts[block] + 2 * size])
        slowed[block] = steepest[block] * rate_hz * _ABRUPT_S > height
    if not slowed.any():
        return values
    for block in np.flatnonzero(ndimage.maximum_filter1d(slowed, 3)):
        part = steps[starts[block] : starts[block] + size]
        np.clip(part, -usual[block], usual[block], out=part)
    return np.cumsum(result, out=result)

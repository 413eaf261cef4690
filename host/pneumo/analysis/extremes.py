"""The highest and lowest values in a centred window of odd size, along the last axis.

These give what scipy.ndimage's filters do. Doubling the window step by step is a few times faster.
"""

import numpy as np

from pneumo.arrays import Floats


def _running(extreme: np.ufunc, values: Floats, size: int) -> Floats:
    before, after = (end.repeat(size // 2, axis=-1) for end in (values[..., :1], values[..., -1:]))
    result: Floats = np.concatenate([before, values, after], axis=-1)
    width = 1
    while width < size:
        step = min(width, size - width)
        result = extreme(result[..., :-step], result[..., step:])
        width += step
    return result


def highest(values: Floats, size: int) -> Floats:
    return _running(np.maximum, values, size)


def lowest(values: Floats, size: int) -> Floats:
    return _running(np.minimum, values, size)


def ceiling(values: Floats, size: int) -> Floats:
    """Return the upper envelope, which bridges every trough narrower than the window."""
    return lowest(highest(values, size), size)


def floor(values: Floats, size: int) -> Floats:
    """Return the lower envelope, which cuts off every peak narrower than the window."""
    return highest(lowest(values, size), size)

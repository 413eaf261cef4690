"""Array types, and the few array helpers that every layer needs."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pneumo.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def as_signal(values: ArrayLike, name: str = "signal") -> Floats:
    """Return one channel as a flat float array in which anything not finite is NaN, a gap."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("it is complex")
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        if getattr(getattr(values, "dtype", None), "kind", "f") in "mM":
            raise TypeError("it holds dates or durations; give seconds")
        if hasattr(values, "to_numpy"):  # pandas has a missing value that is no float.
            values = values.to_numpy(na_value=np.nan, dtype=np.float64)
        signal = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None
    if signal.ndim == 2 and 1 in signal.shape:
        signal = signal.ravel()
    if signal.ndim != 1:
        raise InputError(f"{name} must be one channel of samples, not of shape {signal.shape}")
    infinite = np.isinf(signal)
    return np.where(infinite, np.nan, signal) if infinite.any() else signal


def as_rate(rate_hz: Any) -> float:
    """Return a sample rate as a float, refusing what cannot be one."""
    try:
        rate = float(rate_hz)
    except (TypeError, ValueError):
        rate = math.nan
    if not 0 < rate < math.inf:
        raise InputError(f"the sample rate must be a positive number of hertz, not {rate_hz!r}")
    return rate


def runs(mask: Bools) -> tuple[Ints, Ints]:
    """Return where each run of True starts, and one past where it ends."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    edges = np.flatnonzero(padded[1:] != padded[:-1]).astype(np.int64)
    return edges[::2], edges[1::2]


def ratio(top: Floats | Ints, bottom: Floats, otherwise: float = np.nan) -> Floats:
    """Divide, and give `otherwise` where the bottom is not positive."""
    result = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise)
    return np.asarray(np.divide(top, bottom, out=result, where=bottom > 0))


def quantile(values: Floats, share: float, axis: int = -1) -> Any:
    """Return what `np.quantile` does for values without NaN, at a fraction of its cost a call."""
    ordered = np.sort(values, axis=axis)
    at = share * (ordered.shape[axis] - 1)
    low, high = ordered.take(math.floor(at), axis), ordered.take(math.ceil(at), axis)
    return low + at % 1 * (high - low)


def median(values: Floats, axis: int = -1) -> Any:
    return quantile(values, 0.5, axis)

"""Trimmed means of the indices, over a recording and through it."""

import numpy as np
import pandas as pd

from pneumo.analysis.tidal.loops import LEAST_BREATHS
from pneumo.arrays import Bools, Floats, as_signal

_TRIM = 0.05


def _trimmed(rows: Floats) -> Floats:
    """Return each column's trimmed mean, leaving out NaN; NaN from fewer than four values."""
    ordered = np.sort(np.ascontiguousarray(rows.T))
    counts = len(rows) - np.isnan(ordered).sum(axis=1)
    cut = (_TRIM * counts).astype(int)
    rank = np.arange(len(rows))
    kept = (rank >= cut[:, None]) & (rank < (counts - cut)[:, None])
    total = np.where(kept, ordered, 0).sum(axis=1)
    return np.asarray(total / np.where(counts >= LEAST_BREATHS, counts - 2 * cut, np.nan))


def trimmed_means(indices: pd.DataFrame, chosen: Bools) -> dict[str, float | None]:
    """Average each index over the chosen breaths, less the highest and lowest 5 %."""
    means = _trimmed(indices.to_numpy(float)[np.asarray(chosen, bool)])
    return {
        str(name): None if np.isnan(mean) else float(mean)
        for name, mean in zip(indices.columns, means, strict=True)
    }


def tidal_course(
    indices: pd.DataFrame, time_s: Floats, chosen: Bools, window_s: float = 300.0
) -> pd.DataFrame:
    """Return the trimmed means of each window: `time_s` (its middle), `breaths`, the indices.

    `time_s` gives a time for each breath. Windows overlap by half; a short recording gets shorter
    ones, down to a minute, so that it has a course too.
    """
    chosen, time_s = np.asarray(chosen, bool), as_signal(time_s, "time_s")
    last_s = float(time_s[-1]) if len(time_s) else 0.0
    window_s = min(window_s, max(60.0, last_s / 5))
    # In a short recording the last breath lies exactly on a step, so rounding must not decide.
    stop_s = max(last_s, window_s * bool(len(time_s))) - 1e-6
    middles = np.arange(window_s / 2, stop_s, window_s / 2)
    rows, times = indices.to_numpy(float)[chosen], time_s[chosen]
    first, stop = np.searchsorted(times, [middles - window_s / 2, middles + window_s / 2])
    means = [_trimmed(rows[a:b]) for a, b in zip(first, stop, strict=True)]
    course = pd.DataFrame(np.reshape(means, (-1, indices.shape[1])), columns=indices.columns)
    course.insert(0, "breaths", stop - first)
    course.insert(0, "time_s", middles)
    return course

"""The figures of each protocol step or marked stretch. Rejected time is in none of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pneumo.analysis import tidal, ventilation
from pneumo.analysis.posture import Postures
from pneumo.analysis.spans import Spans, spread_sum
from pneumo.analysis.tidal.loops import LEAST_BREATHS
from pneumo.arrays import Floats, Ints, ratio
from pneumo.pipeline.measurement import Measured
from pneumo.pipeline.minutes import baselines
from pneumo.pipeline.summary import count_events
from pneumo.recording import Breaths, Event

_MEANS = ("tidal_volume_ml", "amplitude", "phase_angle_deg", "ribcage_share")
_EVENTS = ("apneas", "hypopneas", "events_per_hour")
_COUNTS = ("breaths", "valid_breaths", "similar_breaths")
TASK_COLUMNS = (
    *("label", "start_s", "end_s", "breaths", "rate_bpm"),
    *("minute_volume_l_min", "minute_volume_relative", *_MEANS),
    *("posture", "valid_s", "valid_breaths", *_EVENTS),
    *("similar_breaths", *tidal.INDEX_UNITS),
)
# As in the trend, a rate needs this share of its time to have been measured.
_LEAST_MEASURED = ventilation.LEAST_MEASURED_S / ventilation.WINDOW_S
_MARGIN_S = 1.0


def task_at(tasks: Sequence[Event], time_s: Floats) -> NDArray[np.object_]:
    """Return the label at each of the rising times: of the task begun last, or "" for none."""
    labels = np.full(len(time_s), "", dtype=object)
    for task in sorted(tasks, key=lambda task: (task.start_s, -task.end_s)):
        labels[slice(*np.searchsorted(time_s, [task.start_s, task.end_s]))] = task.kind
    return labels


def task_table(
    tasks: Sequence[Event],
    measured: Measured,
    breaths: pd.DataFrame,
    postures: Postures,
    baseline: str,
) -> pd.DataFrame:
    start_s, end_s = np.reshape([(task.start_s, task.end_s) for task in tasks], (-1, 2)).T
    first, stop = np.searchsorted(measured.breaths.peak_s, [start_s, end_s])
    valid = measured.quality.valid
    amounts = {
        "rate_bpm": np.ones(len(breaths)),
        "minute_volume_l_min": breaths["tidal_volume_ml"].to_numpy() / 1000,
        "minute_volume_relative": measured.breaths.amplitude
        / baselines(measured, postures, baseline),
    }
    rows = []
    for a, b, *span in zip(first, stop, start_s, end_s, strict=True):
        good = a + np.flatnonzero(measured.valid[a:b])
        counts = count_events(measured, valid & Spans.of(*span))
        rows.append({"valid_breaths": len(good), **counts, **_shape(measured, breaths, good)})
    columns: dict[str, Any] = {
        name: np.array([row.get(name) for row in rows], np.float64) for name in TASK_COLUMNS
    }
    columns |= {
        "label": np.array([task.kind for task in tasks], object),
        "start_s": start_s,
        "end_s": end_s,
        "breaths": stop - first,
        "posture": postures.at((start_s + end_s) / 2),
        "valid_s": valid.overlap_s(start_s, end_s),
    }
    columns |= {name: _per_minute(measured, each, start_s, end_s) for name, each in amounts.items()}
    for name in _MEANS:
        columns[name] = _means(np.where(measured.valid, breaths[name], np.nan), first, stop)
    return pd.DataFrame(columns | {name: columns[name].astype(np.int64) for name in _COUNTS})


def _per_minute(measured: Measured, amounts: Floats, start_s: Floats, end_s: Floats) -> Floats:
    """Add up an amount a breath. A breath across the edge of a task counts in part."""
    cycles, known = measured.cycles, measured.valid & ~np.isnan(amounts)
    if not known.any():
        return np.full(len(start_s), np.nan)
    counted = measured.counted - Spans.of(cycles.onset_s[~known], cycles.end_s[~known])
    counted -= measured.unknown_time(amounts)
    total = spread_sum(cycles.onset_s[known], cycles.end_s[known], amounts[known], start_s, end_s)
    seconds = counted.overlap_s(start_s, end_s)
    return 60 * total / np.where(seconds >= _LEAST_MEASURED * (end_s - start_s), seconds, np.nan)


def _means(values: Floats, first: Ints, stop: Ints) -> Floats:
    known = ~np.isnan(values)
    total, count = (np.cumsum(np.r_[0.0, each]) for each in (np.nan_to_num(values), known))
    return ratio(total[stop] - total[first], count[stop] - count[first])


def _shape(measured: Measured, breaths: pd.DataFrame, good: Ints) -> dict[str, Any]:
    """Breaths are similar to the task's own, since a task differs from its neighbours by design."""
    if len(good) < LEAST_BREATHS:
        return {"similar_breaths": 0}
    volume, found = measured.source.volume, measured.breaths
    own = breaths.take(good)[list(tidal.INDEX_UNITS)]
    times_s = np.array([found.onset_s[good], found.peak_s[good], found.end_s[good]])
    first = int(max(times_s.min() - _MARGIN_S, 0) * volume.rate_hz)
    piece = volume.values[first : int((times_s.max() + _MARGIN_S) * volume.rate_hz)]
    onset_s, peak_s, end_s = times_s - first / volume.rate_hz
    moved = Breaths(onset_s, peak_s, end_s, found.amplitude[good])
    similar = tidal.similar_breaths(piece, volume.rate_hz, moved, own["ptef"].notna().to_numpy())
    return {"similar_breaths": similar.sum(), **tidal.trimmed_means(own, similar)}

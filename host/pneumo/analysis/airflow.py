"""Airflow's zero, and volume from airflow. Both rest on the minutes around each moment."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from pneumo.analysis import filters
from pneumo.analysis.filters import FLOW_FRAME_S, frame_length
from pneumo.arrays import Floats

_BLOCK_S = 60.0
# Each of this many parts of a minute holds about one breath.
_PARTS = 12
# A pause holds this share of the time within this share of the signal's range.
_PAUSE_SHARE = 0.12
_PAUSE_WIDTH = 0.03
# A sensor reads one direction at most this many times as large as the other.
_MOST_UNEVEN = 5.0


def find_pauses(values: Floats, rate_hz: float) -> Floats:
    """Return three rows: each minute's middle sample, the level at which it rests, and its place.

    The place runs from 0 at the bottom of the signal's range to 1 at the top. Level and place are
    NaN in a minute with no rest. A rest may be a flat crest or a rail, and so not zero flow.
    """
    middles, minutes = _minutes(values, rate_hz)
    if not minutes.size:
        return np.array([[len(values) / 2], [np.nan], [np.nan]])
    low, high = np.percentile(minutes, [2, 98], axis=1)
    level = _rest(np.sort(minutes), _PAUSE_WIDTH * (high - low)[:, None])
    return np.array([middles, level, (level - low) / (high - low)])


def zeroed_flow(flow: Floats, rate_hz: float) -> Floats:
    """Take the sensor's offset off: the level of the pauses, or the mean where there are none."""
    if np.isnan(flow).all():
        return flow.copy()
    step = max(1, round(rate_hz))
    zero = _local_mean(flow, step)
    middles, minutes = _minutes(flow, rate_hz)
    pauses = _pause_levels(minutes) if minutes.size else np.empty(0)
    found = ~np.isnan(pauses)
    if found.any():
        seconds = np.arange(0, len(flow), step)
        level = np.interp(seconds, middles[found], ndimage.median_filter(pauses[found], 3))
        # A habit of pausing shows in most of five minutes, and carries over the others.
        habit = np.interp(seconds, middles, ndimage.median_filter(found, 5))
        zero += habit * (level - zero)
    return flow - zero.repeat(step)[: len(flow)]


def breathed_volume(flow: Floats, rate_hz: float) -> Floats:
    """Integrate airflow.

    As much air leaves as enters, but a sensor seldom reads both alike. The two directions are
    scaled to match, which unlike an offset leaves the pauses still.
    """
    if np.isnan(flow).all():
        return flow.copy()
    step, zeroed = max(1, round(rate_hz)), zeroed_flow(flow, rate_hz)
    net, size = _local_mean(zeroed, step), _local_mean(np.abs(zeroed), step)
    most = (_MOST_UNEVEN - 1) / (_MOST_UNEVEN + 1)
    excess = np.divide(net, size, out=np.zeros(len(net)), where=size > 0).clip(-most, most)
    gain = excess.repeat(step)[: len(flow)]
    np.negative(gain, out=gain, where=zeroed < 0)
    gain += 1
    zeroed /= gain
    return filters.volume_from_flow(zeroed, rate_hz)


def _minutes(values: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """Return the middle samples of the known minutes, and those as rows, smoothed, near 10 Hz."""
    step = max(1, int(rate_hz / 10))
    known = np.flatnonzero(~np.isnan(values))
    count = max(1, round(len(known) / rate_hz / _BLOCK_S))
    length = len(known) // step // count // _PARTS * _PARTS
    if _PAUSE_SHARE * length < 10:
        return np.empty(0), np.empty((0, 0))
    size = frame_length(FLOW_FRAME_S / 2, rate_hz, least=1)
    whole = values if len(known) == len(values) else values[known]
    smooth = ndimage.uniform_filter1d(whole, size)[::step]
    starts = np.arange(count) * len(smooth) // count
    middles = known[step * (starts + length // 2)].astype(float)
    return middles, sliding_window_view(smooth, length)[starts]


def _rest(ordered: Floats, widest: Floats) -> Floats:
    """Return the level at which each sorted row dwells most narrowly, within `widest`, or NaN."""
    held = int(_PAUSE_SHARE * ordered.shape[1])
    widths = np.full(ordered.shape, np.inf)
    widths[:, held // 2 : held // 2 - held] = ordered[:, held:] - ordered[:, :-held]
    widths[widths >= widest] = np.inf
    best = np.arange(len(ordered)), widths.argmin(axis=1)
    return np.where(np.isfinite(widths[best]), ordered[best], np.nan)


def _pause_levels(minutes: Floats) -> Floats:
    """Return the level at which flow rests between the breaths of each minute, or NaN.

    Flow also dwells on a flat crest. Only a pause has comparable volumes of air on its two sides.
    """
    parts = minutes.reshape(len(minutes), _PARTS, -1)
    low, high = (np.median(x, axis=1)[:, None] for x in (parts.min(axis=2), parts.max(axis=2)))
    ordered = np.sort(minutes)
    # A sigh would put air beyond the other breaths' crests, so it is cut to their height.
    levels, count = ordered.clip(low, high) - low, ordered.shape[1]
    below = np.arange(1, count + 1) * levels - levels.cumsum(axis=1)
    above = below + levels.sum(axis=1, keepdims=True) - count * levels
    balanced = np.maximum(above, below) < _MOST_UNEVEN * np.minimum(above, below)
    return _rest(ordered, _PAUSE_WIDTH * (high - low) * balanced)


def _local_mean(values: Floats, step: int) -> Floats:
    """Return the mean of the minutes around each second, which is `step` samples.

    The window has soft edges, so that half a breath does not tip it.
    """
    starts, missing = np.arange(0, len(values), step), np.isnan(values)
    counts = np.diff(starts, append=len(values))
    if missing.any():
        values, counts = np.where(missing, 0, values), counts - np.add.reduceat(missing, starts)
    sums = np.array([np.add.reduceat(values, starts), counts], float)
    for _ in range(3):
        sums = ndimage.uniform_filter1d(sums, round(_BLOCK_S) + 1)
    total, count = sums
    return np.asarray(np.divide(total, count, out=np.zeros(len(total)), where=count > 0))

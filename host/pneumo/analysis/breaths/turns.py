"""The troughs and peaks of a smoothed signal that are large enough to be breaths."""

import numpy as np
from scipy import ndimage

from pneumo.analysis import extremes
from pneumo.analysis.breaths.rhythm import Rhythm
from pneumo.analysis.spectra import Spectra
from pneumo.arrays import Bools, Floats, Ints

# Counting needs only every second sample.
COARSE = 2
# What single precision leaves uncertain, as a share of the signal's level.
_ROUNDING = 1e-5
_SHARE_OF_NEARBY = 0.2
_NEARBY_S = 21
_SHARE_OF_USUAL = 0.06
# A breath is due this far from both neighbours, in a gap no longer than this; less then counts.
_DUE_PERIODS = (0.7, 3.5)
_WHEN_DUE = 0.4
_LONGEST_APNEA_S = 301
# Breathing is steady if this many intervals in a row each lie within this ratio of the last.
_STEADY = (11, 1.3)
_SHARE_OF_STEADY = 0.02
# Noise alone swings by less than this many deviations, and usually by less than half as many.
_NOISE_SWING = 8.0
# At its steepest a limb must cover the least swing, and its own, within these times.
_LEAST_SWING_S = 3.0
_WHOLE_SWING_S = 10.0
# Around a step the filter rings by these shares of it, within these spans of seconds.
_RINGING = ((0.06, 5), (0.02, 11), (0.002, 65))
# Depth is the signal's range over the shortest of these spans that holds a breath.
_SPANS_S = (3, 5, 9, 15)


def find_turns(
    narrow: Floats, rate_hz: float, spectra: Spectra, rhythm: Rhythm
) -> tuple[Ints, Bools]:
    """Return trough, peak, ... trough as coarse samples, and which peaks are not mere drift."""
    every = _turning_points(narrow)
    share, floor = _least_swing(narrow, rate_hz, spectra, rhythm, every)
    turns, _ = _prune(narrow, every, np.maximum(share, floor))
    share[_is_due(every, turns[1::2])] *= _WHEN_DUE
    turns, least = _prune(narrow, every, np.maximum(share, floor))
    return turns, _is_brisk(narrow, turns, least, rate_hz) & ~_is_faint(narrow, turns)


def _is_due(at: Ints, peaks: Ints) -> Bools:
    """Tell which samples lie where the rhythm lacks a breath or two."""
    if len(peaks) < 3:
        return np.zeros(len(at), bool)
    intervals = np.diff(peaks)
    which = np.clip(np.searchsorted(peaks, at) - 1, 0, len(intervals) - 1)
    usual = ndimage.median_filter(intervals, 7, mode="reflect")[which]
    nearest = np.minimum(at - peaks[which], peaks[which + 1] - at)
    return np.asarray(
        (nearest > _DUE_PERIODS[0] * usual) & (intervals[which] < _DUE_PERIODS[1] * usual)
    )


def _is_faint(smooth: Floats, turns: Ints) -> Bools:
    """Mark the swings that are tiny beside the nearest steady breathing.

    A sensor that has come off still wanders, but keeps no rhythm. Breaths after a fall of gain do,
    and so become their own measure.
    """
    peaks, (count, ratio) = turns[1::2], _STEADY
    if len(peaks) < count + 2:
        return np.zeros(len(peaks), bool)
    swing = smooth[peaks] - smooth[turns[:-1:2]]
    even = np.abs(np.diff(np.log(np.diff(peaks)))) < np.log(ratio)
    steady = ndimage.binary_opening(np.pad(even, 1), np.ones(count))
    if not steady.any():
        return np.zeros(len(peaks), bool)
    return np.asarray(swing < _SHARE_OF_STEADY * np.interp(peaks, peaks[steady], swing[steady]))


def _least_swing(
    smooth: Floats, rate_hz: float, spectra: Spectra, rhythm: Rhythm, at: Ints
) -> tuple[Floats, Floats]:
    """Return two limits that a rise or fall must pass, at the samples `at`.

    The first follows shallow breathing down, but not into an apnea, where it holds a share of the
    breathing on both sides. The second is what noise and the filter's ringing can do.
    """
    step = round(rate_hz)
    seconds = np.arange(0, len(smooth), step)
    frames = spectra.frame_at(seconds / rate_hz)
    # A sway of the level may pass for a frame's rhythm, and is always slower than the breathing.
    period_s = 1 / ndimage.percentile_filter(rhythm.breathing_hz, 70, 5)[frames]
    highs, lows = np.maximum.reduceat(smooth, seconds), np.minimum.reduceat(smooth, seconds)
    ranges = [_range(highs, lows, span_s) for span_s in _SPANS_S]
    depth = np.choose(np.searchsorted(_SPANS_S[:-1], period_s), ranges)
    nearby = ndimage.median_filter(depth, _NEARBY_S, mode="reflect")
    # A lurch is no measure of the breathing, so the bridge over an apnea has a cap.
    thin = _NEARBY_S // 4
    cap = ndimage.percentile_filter(nearby[::thin], 80, 2 * _LONGEST_APNEA_S // thin)
    bridged = extremes.ceiling(nearby, _LONGEST_APNEA_S)
    usual = np.minimum(bridged, cap.repeat(thin)[: len(nearby)])
    least = np.maximum(_SHARE_OF_NEARBY * nearby, _SHARE_OF_USUAL * usual)
    noise = _NOISE_SWING * ndimage.median_filter(rhythm.noise_rms, 5, mode="reflect")[frames]
    # Where swing after swing stands above the noise, one of half their depth is no accident.
    heard = ~ndimage.median_filter(rhythm.silent, 5)[frames] & (nearby > noise / 2)
    floor = np.where(heard, np.clip(nearby / 2, noise / 2, noise), noise)
    for share, span_s in _RINGING:
        floor = np.maximum(floor, share * _range(highs, lows, span_s))
    floor += _ROUNDING * np.abs(highs)
    return least[at // step], floor[at // step]


def _range(highs: Floats, lows: Floats, span: int) -> Floats:
    return extremes.highest(highs, span) - extremes.lowest(lows, span)


def _turning_points(values: Floats) -> Ints:
    """Return alternating minima and maxima, with the first and last sample among them."""
    rising = values[1:] > values[:-1]
    return np.concatenate([[0], np.flatnonzero(rising[1:] != rising[:-1]) + 1, [len(values) - 1]])


def _prune(values: Floats, turns: Ints, least: Floats) -> tuple[Ints, Floats]:
    """Drop swings under `least`, the smallest first, and return trough, peak, ... trough.

    Each turn comes with its `least`.

    A swing smaller than both its neighbours lies within them, so dropping it loses no extreme.
    """
    while len(turns) > 1:
        swing = np.abs(np.diff(values[turns]))
        around = np.pad(swing, 1, constant_values=np.inf)
        small = swing <= np.minimum(least[1:], least[:-1])
        small &= (swing < around[:-2]) & (swing <= around[2:])
        if not small.any():
            break
        drop = np.append(small, False) | np.insert(small, 0, False)
        # At either end of the signal only the outer point goes.
        drop[1] &= len(small) > 1 and small[1]
        drop[-2] &= len(small) > 1 and small[-2]
        drop[0] |= small[0]
        turns, least = turns[~drop], least[~drop]
    first = int(len(turns) > 1 and values[turns[0]] > values[turns[1]])
    whole = slice(first, len(turns) - 1 + (len(turns) - first) % 2)
    return turns[whole], least[whole]


def _is_brisk(smooth: Floats, turns: Ints, least: Floats, rate_hz: float) -> Bools:
    """Tell breaths from drift, which may go as far but never as fast."""
    if len(turns) < 3:
        return np.zeros(0, bool)
    speed = np.maximum.reduceat(np.abs(np.diff(smooth[: turns[-1] + 1])), turns[:-1]) * rate_hz
    swing = np.abs(np.diff(smooth[turns]))
    brisk = (speed * _LEAST_SWING_S >= least[1:]) & (speed * _WHOLE_SWING_S >= swing)
    large = np.minimum(swing[::2], swing[1::2]) >= least[1::2]
    return np.asarray(brisk[::2] & brisk[1::2] & large)

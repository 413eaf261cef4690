"""Heartbeats: found in an ECG, and mended where a detector missed one or made one up."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import ndimage

from pneumo.analysis.filters import bridge_gaps, resample
from pneumo.analysis.tuning import tuned
from pneumo.arrays import Bools, Floats, Ints, as_rate, as_signal, quantile

LEAST_ECG_RATE_HZ = 40.0
# sleepecg wants 100 Hz or more, and gains nothing from more than 250 Hz.
_DETECTOR_HZ = (100.0, 250.0)
_LEAST_S = 3.0
# Thresholds start afresh in each part, so that one artefact cannot blind the detector for long.
_PART_S = 600.0
_MARGIN_S = 4.0
_HUM_S = 0.007
_SHARP_S = 0.03
_LEAST_LIKENESS = 0.85
_NEIGHBOURS = 21
_SHORTEST_INTERVAL_S = 0.2
_LONGEST_INTERVAL_S = 3.0
_MOST_MISSED = 3
_IRREGULAR = 0.22
_UNEVEN_SHARE = 0.25
# In a steady rhythm, this share of the intervals are within this share of the usual one.
_STEADY_SHARE, _STEADY = 0.67, 0.15


@tuned()
def find_beats(ecg: ArrayLike, rate_hz: float) -> Floats:
    """Return the times of the R waves in seconds, for either polarity and in any unit.

    Gaps, flat stretches and noise give no beats, nor does an ECG sampled below 40 Hz.
    """
    values, rate = as_signal(ecg, "ecg"), as_rate(rate_hz)
    if rate < LEAST_ECG_RATE_HZ:
        return np.empty(0)
    found = [np.empty(0)]
    for start_s in np.arange(0, len(values) / rate, _PART_S):
        first = max(0, round((start_s - _MARGIN_S) * rate))
        part = values[first : round((start_s + _PART_S + _MARGIN_S) * rate)]
        beats_s = first / rate + _beats_in_part(part, rate)
        found.append(beats_s[(beats_s >= start_s) & (beats_s < start_s + _PART_S)])
    return _spaced(np.concatenate(found))


def _beats_in_part(values: Floats, rate_hz: float) -> Floats:
    from sleepecg.heartbeats import detect_heartbeats

    low_hz, high_hz = _DETECTOR_HZ
    work_hz = rate_hz * np.ceil(low_hz / rate_hz) / np.ceil(rate_hz / high_hz)
    if work_hz != rate_hz:
        values = resample(values, rate_hz, work_hz)
    ecg = bridge_gaps(values)
    moves = ecg[1:] != ecg[:-1]
    if not moves.any() or len(moves) - moves[::-1].argmax() - moves.argmax() < _LEAST_S * work_hz:
        return np.empty(0)
    ecg = ecg - ecg.mean()
    lag = round(_SHARP_S * work_hz)
    rise = ecg[lag:] - ecg[:-lag]
    sharp = rise[:-lag] - rise[lag:]
    scale = _polarity(sharp, work_hz) / np.ptp(ecg)
    ecg *= scale
    sharp *= scale
    beats = _onto_r_waves(sharp, detect_heartbeats(ecg, work_hz) - lag, work_hz) + lag
    reach = round(0.12 * work_hz)
    beats = beats[(beats >= reach) & (beats < len(ecg) - reach)]
    beats = beats[~np.isnan(values[beats])]
    if len(beats) < 2:
        return np.empty(0)
    waves = sliding_window_view(ecg, 2 * reach + 1)[beats - reach] @ _smoother(reach, work_hz)
    return np.asarray((beats + summits(waves))[_look_alike(waves)] / work_hz)


@lru_cache(maxsize=4)
def _smoother(reach: int, rate_hz: float) -> Floats:
    """Return a matrix that takes out mains hum, which would hide the likeness of the waves."""
    return np.asarray(
        ndimage.gaussian_filter1d(np.eye(2 * reach + 1), _HUM_S * rate_hz, truncate=3)
    )


def _onto_r_waves(sharp: Floats, beats: Ints, rate_hz: float) -> Ints:
    """Move each beat onto a far sharper wave beside it.

    When the heart slows, the detector searches back, takes a P wave, and is then blind to the R.
    """
    if not len(beats):
        return beats
    lag, reach = round(_SHARP_S * rate_hz), round(_SHORTEST_INTERVAL_S * rate_hz)
    own = np.abs(sharp.take(beats + np.arange(-lag, lag + 1)[:, None], mode="clip")).max(axis=0)
    least = quantile(own, 0.75) / 2
    blunt = np.flatnonzero(own < least)
    if not len(blunt):
        return beats
    near = beats[blunt, None] + np.arange(-reach, reach + 1)
    beside, moved = sharp.take(near, mode="clip"), beats.copy()
    found = beside.max(axis=1) > np.maximum(least, 2 * own[blunt])
    moved[blunt[found]] = near[found, beside[found].argmax(axis=1)]
    # Between slow beats the detector also takes T waves, which are blunter than any ectopic beat.
    t_waves = blunt[~found & (own[blunt] < least / 3)]
    return np.unique(np.delete(moved, t_waves))


def _polarity(sharp: Floats, rate_hz: float) -> int:
    """Return 1 if the sharpest waves point up. The detector looks for maxima only."""
    span = round(2 * rate_hz)
    spans = sharp[: len(sharp) // span * span].reshape(-1, span)
    return 1 if np.sign(spans.max(axis=1) + spans.min(axis=1)).sum() >= 0 else -1


def _look_alike(waves: Floats) -> Bools:
    """Mark beats in whose neighbourhood most waves resemble a near one; in noise they do not.

    Elsewhere, as among T waves taken for beats when the heart slows, those that match the usual
    wave in shape and size are kept.
    """
    line = _line(waves.shape[1])
    waves = waves - waves @ line.T @ line
    sizes = np.sqrt(np.vecdot(waves, waves)) + 1e-12
    waves /= sizes[:, None]
    # The second neighbour is the like one when every other beat is ectopic.
    likeness = np.maximum(*(np.vecdot(waves, np.roll(waves, lag, axis=0)) for lag in (1, 2)))
    if likeness.min() >= _LEAST_LIKENESS:
        return np.ones(len(waves), bool)
    sure: Bools = ndimage.median_filter(likeness, _NEIGHBOURS) >= _LEAST_LIKENESS
    if sure.all() or not sure.any():
        return sure
    usual = np.median(waves[sure], axis=0)
    matches = waves @ usual >= _LEAST_LIKENESS * np.linalg.norm(usual)
    return np.asarray(sure | (matches & (np.abs(np.log2(sizes / np.median(sizes[sure]))) < 1)))


@lru_cache(maxsize=4)
def _line(length: int) -> Floats:
    """Return a level and a slope, each of unit size."""
    ramp = np.linspace(-1, 1, length)
    return np.array([np.full(length, length**-0.5), ramp / np.linalg.norm(ramp)])


def summits(waves: Floats) -> Floats:
    """Return how far each peak lies from the middle of its row, by the top of a parabola."""
    before, at, after = (waves[:, waves.shape[1] // 2 + step] for step in (-1, 0, 1))
    bend = 2 * at - before - after
    return np.asarray(np.clip((after - before) / np.where(bend > 0, 2 * bend, np.inf), -1, 1))


def _spaced(beats_s: Floats) -> Floats:
    return beats_s[np.diff(beats_s, prepend=-np.inf) > _SHORTEST_INTERVAL_S]


@dataclass(frozen=True, eq=False)
class Heartbeats:
    """Mended beats. The other fields have an entry for each interval between two of them.

    `usual_s` is the median of the intervals around it. A `lost` interval is too long to fill in.
    A `regular` one is neither lost, guessed, nor cut short or drawn out by an ectopic beat.
    """

    time_s: Floats
    usual_s: Floats
    regular: Bools
    lost: Bools

    @property
    def uneven(self) -> Bools:
        """Mark the intervals around which irregular ones are common, as in bigeminy."""
        irregular = ~self.regular & ~self.lost
        return np.asarray(ndimage.uniform_filter1d(1.0 * irregular, _NEIGHBOURS) > _UNEVEN_SHARE)


def _usual(intervals_s: Floats) -> Floats:
    # Pairs of intervals have the usual length even when every other beat comes early.
    pairs = (intervals_s + np.append(intervals_s[1:], intervals_s[-2:][0])) / 2
    singles, pairs = (
        ndimage.median_filter(x, _NEIGHBOURS, mode="mirror") for x in (intervals_s, pairs)
    )
    # There the median swings with them, so that each interval would seem usual.
    singles = (singles + np.append(singles[1:], singles[-2:][0])) / 2
    steady = ndimage.uniform_filter1d(
        1.0 * (abs(intervals_s / singles - 1) < _IRREGULAR), _NEIGHBOURS
    )
    return np.asarray(np.where(steady > 0.56, singles, pairs))


def _steady(intervals_s: Floats, usual_s: Floats) -> Bools:
    """Mark where the rhythm shows up a detector's slip; in fibrillation any interval is likely."""
    near = np.abs(intervals_s / usual_s - 1) < _STEADY
    return np.asarray(ndimage.uniform_filter1d(1.0 * near, 3 * _NEIGHBOURS) > _STEADY_SHARE)


def _without_false(beats_s: Floats) -> Floats:
    """Drop each beat that splits one usual interval in two."""
    for _ in range(2):
        intervals_s = np.diff(beats_s)
        usual_s = _usual(intervals_s)
        joined = (intervals_s[:-1] + intervals_s[1:]) / usual_s[1:]
        too_close = np.minimum(intervals_s[:-1], intervals_s[1:]) <= _SHORTEST_INTERVAL_S
        suspect = too_close | _steady(intervals_s, usual_s)[1:]
        misfit = np.pad(np.where(suspect, np.abs(joined - 1), np.inf), 1, constant_values=np.inf)
        around = np.pad(misfit, 1, constant_values=np.inf)
        false = (misfit < _IRREGULAR) & (misfit < around[:-2]) & (misfit <= around[2:])
        if not false.any():
            break
        beats_s = beats_s[~false]
    return beats_s


def mend_beats(beats_s: Floats) -> Heartbeats:
    """Sort beats, drop false ones, fill in missed ones, and guess one more at each end."""
    beats_s = np.unique(beats_s[~np.isnan(beats_s)])
    if len(_spaced(beats_s)) < 3:
        return Heartbeats(np.empty(0), np.empty(0), np.empty(0, bool), np.empty(0, bool))
    # Of two beats too close together the first may be the false one, so the rhythm chooses first.
    beats_s = _spaced(_without_false(beats_s))
    intervals_s = np.diff(beats_s)
    usual_s = _usual(intervals_s)
    # The pause after an ectopic beat is long too, but short of two intervals.
    counts = np.maximum(np.floor(intervals_s / usual_s + 0.3), 1).astype(np.int64)
    lost = (counts > _MOST_MISSED + 1) | (usual_s > _LONGEST_INTERVAL_S)
    beside_s = ndimage.convolve1d(intervals_s, [0.5, 0, 0.5], mode="mirror")
    whole_beats = np.abs(intervals_s / counts / beside_s - 1) < _STEADY / 2
    counts[lost | ~(whole_beats | _steady(intervals_s, usual_s))] = 1
    regular = ~lost & (np.abs(intervals_s / usual_s - 1) < _IRREGULAR)
    mended_s = np.interp(np.arange(counts.sum() + 1), np.append(0, np.cumsum(counts)), beats_s)
    return Heartbeats(
        np.concatenate([[beats_s[0] - usual_s[0]], mended_s, [beats_s[-1] + usual_s[-1]]]),
        np.pad(np.repeat(usual_s, counts), 1, mode="edge"),
        np.pad(np.repeat(regular, counts), 1),
        np.pad(np.repeat(lost, counts), 1, mode="edge"),
    )

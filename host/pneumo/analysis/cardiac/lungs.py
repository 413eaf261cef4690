"""What the cardiac models need to know of the breathing: lung volume, and where it is locked."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from pneumo.analysis.beats import Heartbeats
from pneumo.analysis.breaths.jumps import without_jumps
from pneumo.analysis.breaths.landmarks import find_middles
from pneumo.analysis.breaths.rhythm import find_rhythm
from pneumo.analysis.breaths.turns import COARSE, find_turns
from pneumo.analysis.cardiac.work import Work
from pneumo.analysis.spectra import Spectra
from pneumo.arrays import Bools, Floats, Ints, runs

_BELOW_HEART = 0.85
# Breaths are timed below the slower sideband that they give the heart, or they would echo it.
_BELOW_SIDEBAND = 0.65
_ABOVE_BREATHING = 1.2
_LOCK_BREATHS = 21
_LEAST_BREATHS = 10
# This many heartbeats reach past both ends of the longest apnea.
_NEARBY_SWINGS = 1001
_PAUSE_PERIODS = 1.6
_LEAST_COHERENCE = 0.8
# With more beats a breath than this, the heart's lines meet none of the breathing's that matter.
_MOST_BEATS_LOCKED = 6


@dataclass(frozen=True, eq=False)
class Cycles:
    """The middles of the breaths' limbs, as samples, with the count of breaths and depth at each.

    The depth is 0 beside a pause, where the count says nothing of the signal.
    """

    sample: Floats
    count: Floats
    depth: Floats

    def at(self, index: Ints) -> tuple[Floats, Floats]:
        """Return the phase of the breath, from 0 to 1, and its depth."""
        first, stop = self.sample.searchsorted(index[[0, -1]])
        near = slice(max(first - 1, 0), stop + 1)
        # As one complex number, the two share a search.
        both = np.interp(index, self.sample[near], self.count[near] + 1j * self.depth[near])
        return both.real - np.floor(both.real), both.imag.astype(np.float32)


@dataclass(frozen=True, eq=False)
class Lungs:
    """`filling` is 0 at the end of a usual expiration and 1 at the end of a usual inspiration.

    `locked` holds the beats a breath for each interval between beats, or 0 where they run free.
    """

    filling: Floats
    cycles: Cycles
    locked: Ints

    @classmethod
    def unknown(cls, work: Work, beats: Heartbeats) -> "Lungs":
        filling: Floats = np.zeros_like(work.values, np.float32)
        return cls(filling, Cycles(*np.zeros((3, 1))), np.zeros(len(beats.lost), np.int64))


def follow_lungs(work: Work, beats: Heartbeats) -> Lungs:
    rough = RoughBreaths(work)
    spectra, real = rough.spectra, rough.real.copy()
    real[real] = ~_are_beats(rough.peaks_s, beats)
    peaks_s = rough.turns[1::2][real] / work.rate_hz
    frames_s = np.arange(len(spectra)) * spectra.hop_s
    heart_hz = 1 / np.interp(frames_s, beats.time_s[1:], beats.usual_s)
    volume = spectra.low_pass(np.maximum(np.round(_BELOW_HEART * heart_hz, 2), 0.2))
    breathing_hz = ndimage.median_filter(rough.breathing_hz, 5)
    below_hz = np.maximum(
        _BELOW_SIDEBAND * (heart_hz - breathing_hz), _ABOVE_BREATHING * breathing_hz
    )
    cycles = _cycles(spectra.low_pass(np.round(below_hz, 2)), rough.turns, real)
    filling = _filling(volume, work.rate_hz)
    return Lungs(filling, cycles, _locked(peaks_s, beats))


class RoughBreaths:
    """The breaths as they show with the cardiac wave still there."""

    def __init__(self, work: Work) -> None:
        self.spectra = Spectra(without_jumps(work.values, work.rate_hz), work.rate_hz)
        rhythm = find_rhythm(self.spectra, work.rate_hz / 2)
        narrow = self.spectra.low_pass(rhythm.cutoff_hz, COARSE)
        turns, self.real = find_turns(narrow, work.rate_hz / COARSE, self.spectra, rhythm)
        self.turns, self.breathing_hz = turns * COARSE, rhythm.breathing_hz
        self.peaks_s = self.turns[1::2][self.real] / work.rate_hz


def _are_beats(peaks_s: Floats, beats: Heartbeats) -> Bools:
    """Mark the swings that keep step with each beat, in someone who otherwise breathes freely.

    In a long apnea the heart is all that there is to count.
    """
    if len(peaks_s) < _LOCK_BREATHS:
        return np.zeros(len(peaks_s), bool)
    count = np.interp(peaks_s, beats.time_s, np.arange(len(beats.time_s)))
    # Now and then a beat's swing is too small to be found, so one neighbour in step will do.
    one_beat = np.pad(np.abs(np.diff(count) - 1) < 0.15, 1)
    in_step = one_beat[1:] | one_beat[:-1]
    share, pull = (
        ndimage.uniform_filter1d(in_step * x, _LOCK_BREATHS)
        for x in (1.0, np.exp(2j * np.pi * count))
    )
    in_step &= (share * _LOCK_BREATHS > _LEAST_BREATHS - 1) & (
        np.abs(pull) > _LEAST_COHERENCE * share
    )
    free = np.diff(count, prepend=count[0]) > 1.5
    free_nearby = ndimage.uniform_filter1d(1.0 * free, _NEARBY_SWINGS, mode="constant")
    return np.asarray(in_step & (np.rint(free_nearby * _NEARBY_SWINGS) >= _LEAST_BREATHS))


def _cycles(volume: Floats, turns: Ints, real: Bools) -> Cycles:
    if np.count_nonzero(real) < _LEAST_BREATHS:
        return Cycles(*np.zeros((3, 1)))
    rise, fall = (middle[real] for middle in find_middles(volume, turns))
    sample = np.column_stack([rise, fall]).ravel()
    period = np.diff(rise, append=2 * rise[-1] - rise[-2])
    usual = ndimage.median_filter(period, _LOCK_BREATHS) + 1e-9
    full = ndimage.median_filter(fall - rise, _LOCK_BREATHS) / usual
    count = np.arange(len(rise))[:, None] + np.column_stack([0 * full, full.clip(0.1, 0.9)])
    depth = np.abs(np.diff(volume[turns]), dtype=np.float64)[np.repeat(real, 2)]
    paused = np.repeat(period > _PAUSE_PERIODS * usual, 2)
    paused[::2] = False
    paused[0] = paused[-1] = True
    depth[paused | np.roll(paused, 1)] = 0
    return Cycles(sample, count.ravel(), depth)


def _filling(volume: Floats, rate_hz: float) -> Floats:
    seconds = np.arange(0, len(volume), round(rate_hz))
    lows = ndimage.minimum_filter1d(volume[seconds], 9)
    depths = ndimage.maximum_filter1d(volume[seconds], 9) - lows
    rest = ndimage.uniform_filter1d(ndimage.median_filter(lows, 31), 5)
    depth = ndimage.percentile_filter(depths, 70, 301) + 1e-6
    filling = volume - _between(rest, round(rate_hz))[: len(volume)]
    filling /= _between(depth, round(rate_hz))[: len(volume)]
    # Beyond these limits lies movement, more often than breath.
    return np.asarray(np.clip(filling, -0.5, 2.0), dtype=np.float32)


def _between(values: Floats, steps: int) -> Floats:
    """Draw a straight line from each value to the next, in so many steps."""
    ends = np.column_stack([values, np.append(values[1:], values[-1])])
    return np.asarray(ends @ np.linspace((1, 0), (0, 1), steps, False, dtype=ends.dtype).T).ravel()


def _locked(peaks_s: Floats, beats: Heartbeats) -> Ints:
    """Find runs of breaths that all peak at one phase of the heartbeat."""
    locked = np.zeros(len(beats.regular), np.int64)
    peaks_s = peaks_s[(peaks_s > beats.time_s[0]) & (peaks_s < beats.time_s[-1])]
    if len(peaks_s) < _LOCK_BREATHS // 3:
        return locked
    count = np.interp(peaks_s, beats.time_s, np.arange(len(beats.time_s)))
    interval = count.astype(np.int64)
    turn = np.where(beats.lost[interval], 0, np.exp(2j * np.pi * count))
    coherent = np.abs(ndimage.uniform_filter1d(turn, _LOCK_BREATHS)) >= _LEAST_COHERENCE
    beats_a_breath = ndimage.median_filter(np.gradient(count), _LOCK_BREATHS)
    # What is left of a slow heart's wave draws the peaks to one phase, but not to one count.
    same_count = np.abs(np.diff(count, prepend=count[0]) - beats_a_breath) < 0.5
    coherent &= ndimage.uniform_filter1d(1.0 * same_count, _LOCK_BREATHS) >= _LEAST_COHERENCE
    # Breathing at nearly the heart rate is as hard to tell from it as locked breathing.
    coherent |= np.abs(beats_a_breath - 1) < 0.15
    coherent = ndimage.maximum_filter1d(coherent, _LOCK_BREATHS // 2 + 1)
    for first, stop in zip(*runs(coherent), strict=True):
        ratio = max(1, round(np.median(beats_a_breath[first:stop])))
        if ratio <= _MOST_BEATS_LOCKED:
            start = max(0, interval[first] - 2 * ratio - 2)
            locked[start : interval[stop - 1] + 2 * ratio + 2] = ratio
    return locked

"""The default method: a harmonic model for each few minutes and posture, joined without steps."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import ndimage

from pneumo.analysis.beats import Heartbeats
from pneumo.analysis.cardiac.harmonics import BLOCK_S, Fit, Stretch, high_pass
from pneumo.analysis.cardiac.lungs import Lungs
from pneumo.analysis.cardiac.work import Work
from pneumo.analysis.filters import low_pass
from pneumo.arrays import Bools, Floats, Ints, median, runs

_STRETCH_S = 300.0
_OVERLAP_S = 10.0
_BREAK_S = 1.0
_MOST_SPLITS = 2
_MOST_PACE_CHANGE = 0.2
_LEAST_S = 6.0
_LEAST_FREE_SHARE = 0.3
_MOST_HARMONICS = 10
# The share of a usual beat that keeps its pace when an interval is longer or shorter than usual.
_RIGID_SHARES = (0.0, 0.4, 0.7)
# An early beat cuts the last wave short: only after this share of the interval is that hurried.
_LATEST_KNEE = 0.9
_IRREGULAR_WEIGHT = 0.3


def adaptive_wave(work: Work, beats: Heartbeats, lungs: Lungs, breaks_s: Floats) -> Floats:
    """Return the cardiac wave. It is 0 in gaps, in clipping and where beats are lost."""
    wave = np.zeros(len(work.values))
    spans = list(_spans(len(wave), work.rate_hz, breaks_s))
    model = _Model(work, beats, lungs)
    rigid = model.best_rigid_share([span for span, _ in spans[:: -(-len(spans) // 4)]])
    for span, fade in spans:
        wave[span] += fade * model.wave(span, rigid)
    return wave


def _spans(length: int, rate_hz: float, breaks_s: Floats) -> Iterator[tuple[slice, Floats]]:
    """Yield stretches, and weights that add up to 1. They overlap, but hardly across a break."""
    breaks = [0]
    for index in np.sort(np.rint(breaks_s * rate_hz)):
        if min(index - breaks[-1], length - index) >= 2 * _OVERLAP_S * rate_hz:
            breaks.append(int(index))
    cuts = []
    for start, stop in pairwise([*breaks, length]):
        count = max(1, round((stop - start) / rate_hz / _STRETCH_S))
        cuts.append((start, round(_BREAK_S * rate_hz)))
        cuts += [
            (start + (stop - start) * i // count, round(_OVERLAP_S * rate_hz))
            for i in range(1, count)
        ]
    for (start, before), (stop, after) in pairwise([(0, 0), *cuts[1:], (length, 0)]):
        fade = np.ones(stop + after - start + before)
        fade[: 2 * before] = np.linspace(0, 1, 2 * before)
        fade[len(fade) - 2 * after :] = np.linspace(1, 0, 2 * after)
        yield slice(start - before, stop + after), fade


class _Model:
    """Cuts a recording into stretches, and fits each."""

    def __init__(self, work: Work, beats: Heartbeats, lungs: Lungs) -> None:
        self.values, self.usable, self.rate_hz = work.values, work.usable(), work.rate_hz
        self.beats, self.lungs = beats, lungs

    def best_rigid_share(self, spans: list[slice]) -> float:
        """Systole keeps its length better than diastole; how far is read from the signal."""
        left = []
        for share in _RIGID_SHARES:
            stretches = [self._stretch(span, share)[0] for span in spans]
            left.append(sum(Fit(one).unexplained() for one in stretches if _enough(one)))
        return _RIGID_SHARES[int(np.argmin(left))]

    def wave(self, span: slice, rigid: float, splits: int = _MOST_SPLITS) -> Floats:
        stretch, interval = self._stretch(span, rigid)
        if not _enough(stretch):
            return np.zeros(span.stop - span.start)
        if turn := _change_of_pace(self.beats.usual_s, interval, self.rate_hz):
            return self._split(span, span.start + turn, rigid, splits)
        locked = self.lungs.locked[interval]
        free = replace(stretch, weight=stretch.weight * (locked == 0))
        if _enough(free) and free.weight.sum() >= _LEAST_FREE_SHARE * stretch.weight.sum():
            fit = Fit(free)
            if splits and (turn := fit.turning_point()):
                return self._split(span, span.start + turn, rigid, splits - 1)
            wave = fit.wave()
            if not self.beats.regular[interval[0] : interval[-1] + 1].all():
                wave *= _strokes(
                    stretch, wave, interval - interval[0], self.beats.regular[interval]
                )
        else:
            ratio = int(np.median(locked[locked > 0]))
            wave = _locked_wave(stretch, ratio, 1 / np.median(self.beats.usual_s[interval]))
        return wave[: span.stop - span.start]

    def _split(self, span: slice, at: int, rigid: float, splits: int) -> Floats:
        """Fit each side of a change, such as of posture, that nobody announced."""
        reach = round(_BREAK_S * self.rate_hz)
        first = self.wave(slice(span.start, at + reach), rigid, splits)
        second = self.wave(slice(at - reach, span.stop), rigid, splits)
        fade = np.linspace(0, 1, 2 * reach)
        joint = first[-len(fade) :] * (1 - fade) + second[: len(fade)] * fade
        return np.concatenate([first[: -len(fade)], joint, second[len(fade) :]])

    def _stretch(self, span: slice, rigid: float) -> tuple[Stretch, Ints]:
        """Return a span padded to whole blocks, and each sample's interval."""
        beats, rate_hz = self.beats, self.rate_hz
        length = span.stop - span.start
        index = span.start + np.arange(length + -length % round(BLOCK_S * rate_hz))
        time_s, inside = index / rate_hz, np.minimum(index, span.stop - 1)
        count = _beat_count(beats, time_s, rigid)
        interval = np.minimum(count.astype(np.int64), len(beats.lost) - 1)
        present = self.usable[inside] & ~beats.lost[interval]
        present[: time_s.searchsorted(beats.time_s[0])] = False
        present[time_s.searchsorted(beats.time_s[-1], "right") :] = False
        present[length:] = present[length - 1]
        reach = round(0.08 * rate_hz)
        shows: Floats = present.astype(np.float32)
        if not present.all():
            shows = ndimage.uniform_filter1d(shows, 2 * reach + 1)
        # The high-pass must not reach into a gap, or past an end.
        weight = np.where(beats.regular[interval], np.float32(1), np.float32(_IRREGULAR_WEIGHT))
        weight *= shows > 0.999
        weight[:reach] = weight[length - reach :] = 0
        below_half_rate = int(0.48 * rate_hz * median(beats.usual_s[interval[::16]]))
        stretch = Stretch(
            self.values[inside].astype(np.float32),
            rate_hz,
            count - interval,
            self.lungs.filling[inside],
            *self.lungs.cycles.at(inside),
            shows,
            weight,
            min(max(below_half_rate, 1), _MOST_HARMONICS),
        )
        return stretch, interval


def _change_of_pace(usual_s: Floats, interval: Ints, rate_hz: float) -> int | None:
    """Return a sample that parts two heart rates too different to share a waveform."""
    seconds = np.log(usual_s[interval[:: round(rate_hz)]])
    if seconds.max() - seconds.min() <= _MOST_PACE_CHANGE:
        return None
    first, last = runs(np.abs(seconds - median(seconds)) > _MOST_PACE_CHANGE)
    edges = np.column_stack([first, last])[last - first > _OVERLAP_S].ravel()
    roomy = edges[np.minimum(edges, len(seconds) - edges) > _OVERLAP_S]
    return int(roomy[0]) * round(rate_hz) if len(roomy) else None


def _enough(stretch: Stretch) -> bool:
    return bool(stretch.weight.sum() >= _LEAST_S * stretch.rate_hz)


def _beat_count(beats: Heartbeats, time_s: Floats, rigid: float) -> Floats:
    """Count beats, with a fraction that runs at the usual pace for the first part of each."""
    first, stop = np.searchsorted(beats.time_s, time_s[[0, -1]])
    near = np.arange(max(first - 1, 0), min(stop + 1, len(beats.time_s)))
    at_s = beats.time_s[near]
    usual_s = median(beats.usual_s[np.minimum(near, len(beats.usual_s) - 1)])
    knee_s = np.minimum(rigid * usual_s, _LATEST_KNEE * np.append(at_s[1:] - at_s[:-1], 0))
    knots = np.array([[at_s, at_s + knee_s], [near, near + knee_s / usual_s]])
    return np.asarray(np.interp(time_s, knots[0].ravel("F"), knots[1].ravel("F")))


def _strokes(stretch: Stretch, wave: Floats, interval: Ints, regular: Bools) -> Floats:
    """Return a gain for each sample: an ectopic beat pumps less, a guessed one maybe none."""
    seen, expected = high_pass(np.array([stretch.values, wave]), stretch.rate_hz)
    power = np.bincount(interval, expected**2) + 1e-30
    gain = np.clip(np.bincount(interval, seen * expected) / power, 0, 1)[interval]
    return np.asarray(
        ndimage.uniform_filter1d(np.where(regular, 1, gain), round(0.2 * stretch.rate_hz))
    )


def _locked_wave(stretch: Stretch, ratio: int, heart_hz: float) -> Floats:
    """With `ratio` beats to every breath, take out only what cannot be the breathing.

    That is what lies above the breathing's second harmonic, and only if it is larger than a
    breath's own harmonics, which fall with the square of their order.
    """
    if ratio == 1:
        return np.zeros(len(stretch.values))
    wave = Fit(replace(stretch, depth=0 * stretch.depth)).wave().astype(np.float64)
    order = max(3, ratio - 1)
    wave -= low_pass(wave, stretch.rate_hz, (order - 0.55) * heart_hz / ratio, order=8)
    rest = stretch.values - wave
    breathing = rest - low_pass(rest, stretch.rate_hz, 0.4 * heart_hz / ratio)
    return wave * bool(wave.std() > 1.5 / order**2 * breathing.std())

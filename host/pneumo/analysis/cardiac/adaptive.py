"""The default method: a harmonic model for each few minutes and posture, joined without steps."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import ndimage

from pneumo.analysis.beats import Heartbeats
from pneumo.analysis.cardiac.harmonics import BLOCK_S, Fit, Stretch, high_pass
from pneumo.analysis.cardiac.lungs import Lungs
from pneumo.analysis.cardiac.trains import RIGID_SHARES, Pace, Train
from pneumo.analysis.cardiac.work import Work
from pneumo.analysis.filters import low_pass
from pneumo.arrays import Floats, Ints, median, runs

_STRETCH_S = 300.0
_OVERLAP_S = 10.0
_BREAK_S = 1.0
_MOST_SPLITS = 2
_MOST_PACE_CHANGE = 0.2
_LEAST_S = 6.0
_LEAST_FREE_SHARE = 0.3
# A heart is uneven if this share of its intervals differ from the last by this share of the usual.
_JOLTS_SHARE, _JOLT = 0.02, 0.2
_ROUNDS = 3
_CLEARLY_LESS, _NO_LOUDER = 0.8, 1.02
# Beyond this interval, the heart's line lies among the rates of quiet breathing.
_SLOW_S = 1.2


def adaptive_wave(work: Work, beats: Heartbeats, lungs: Lungs, breaks_s: Floats) -> Floats:
    """Return the cardiac wave. It is 0 in gaps, in clipping and where beats are lost."""
    wave = np.zeros(len(work.values))
    model = _Model(work, beats, lungs)
    for span, fade in _spans(len(wave), work.rate_hz, breaks_s):
        wave[span] += fade * model.wave(span)
    return wave


def slow_wave(work: Work, beats: Heartbeats, breaks_s: Floats) -> Floats:
    """Return a first guess at the wave where the heart is slow or uneven, and 0 elsewhere.

    There it reaches down among the breaths, which cannot be followed until it is out of the way.
    """
    wave = np.zeros(len(work.values))
    needed = beats.uneven | (beats.usual_s > _SLOW_S)
    if not needed.any():
        return wave
    gain = np.interp(np.arange(len(wave)) / work.rate_hz, beats.time_s[1:], needed)
    model = _Model(work, beats, Lungs.unknown(work, beats))
    for span, fade in _spans(len(wave), work.rate_hz, breaks_s):
        if gain[span].any():
            wave[span] += fade * gain[span] * model.wave(span)
    return wave


def _spans(length: int, rate_hz: float, breaks_s: Floats) -> Iterator[tuple[slice, Floats]]:
    """Yield stretches, and weights that add up to 1. They overlap, but hardly across a break."""
    breaks = [0]
    for index in np.sort(np.rint(breaks_s * rate_hz)):
        if min(index - breaks[-1], length - index) >= 2 * _OVERLAP_S * rate_hz:
            breaks.append(int(index))
    cuts, step = [], round(_STRETCH_S * rate_hz)
    for start, stop in pairwise([*breaks, length]):
        cuts.append((start, round(_BREAK_S * rate_hz)))
        # Cuts are counted from the start, so that what follows later cannot move them.
        cuts += [
            (cut, round(_OVERLAP_S * rate_hz))
            for cut in range(start + step, stop - step // 2, step)
        ]
    for (start, before), (stop, after) in pairwise([(0, 0), *cuts[1:], (length, 0)]):
        fade = np.ones(stop + after - start + before)
        fade[: 2 * before] = np.linspace(0, 1, 2 * before)
        fade[len(fade) - 2 * after :] = np.linspace(1, 0, 2 * after)
        yield slice(start - before, stop + after), fade


class _Model:
    """Cuts a recording into stretches, and fits each."""

    def __init__(self, work: Work, beats: Heartbeats, lungs: Lungs) -> None:
        self.work, self.flat, self.rate_hz = work, work.flat(), work.rate_hz
        self.beats, self.lungs = beats, lungs

    def wave(self, span: slice, splits: int = _MOST_SPLITS) -> Floats:
        beats, length = self.beats, span.stop - span.start
        index = span.start + np.arange(length + -length % round(BLOCK_S * self.rate_hz))
        pace, interval = self._pace(index / self.rate_hz)
        stretch = self._stretch(span, index, interval)
        if not _enough(stretch):
            return np.zeros(length)
        if turn := _change_of_pace(beats.usual_s, interval, self.rate_hz):
            return self._split(span, span.start + turn, splits)
        heard = high_pass(stretch.values, self.rate_hz) * stretch.weight
        train = pace.drawn_out(pace.best_rigid_share(heard))
        locked = self.lungs.locked[interval]
        free = replace(stretch, weight=stretch.weight * (locked == 0))
        if not _enough(free) or free.weight.sum() < _LEAST_FREE_SHARE * stretch.weight.sum():
            return _locked_wave(stretch, train, int(np.median(locked[locked > 0])))[:length]
        fit = Fit(free, train)
        uneven = np.mean(np.abs(np.diff(train.rested)) > _JOLT) >= _JOLTS_SHARE
        unusual = uneven or pace.usual_s > _SLOW_S
        if unusual:
            fit = _uneven_fit(free, fit, pace)
        if splits and (turn := fit.turning_point()):
            return self._split(span, span.start + turn, splits - 1)
        # The beats of a brisk, steady heart differ with the breathing only, and the fit has that.
        regular = beats.regular[interval[0] : interval[-1] + 1].all()
        return (fit.even_wave() if regular and not unusual else fit.wave())[:length]

    def _pace(self, time_s: Floats) -> tuple[Pace, Ints]:
        """Return the beats whose waves can reach some moments, and the interval of each moment."""
        beats, last = self.beats, len(self.beats.lost) - 1
        first, stop = beats.time_s.searchsorted(time_s[[0, -1]])
        first = max(first - 3, 0)
        beats_s = beats.time_s[first : stop + 1]
        counts = np.diff(time_s.searchsorted(beats_s[1:]), prepend=0, append=len(time_s))
        interval = np.minimum(first + np.arange(len(beats_s)), last).repeat(counts)
        return Pace(beats_s, median(beats.usual_s[first : stop + 1]), time_s), interval

    def _split(self, span: slice, at: int, splits: int) -> Floats:
        """Fit each side of a change, such as of posture, that nobody announced."""
        reach = round(_BREAK_S * self.rate_hz)
        first = self.wave(slice(span.start, at + reach), splits)
        second = self.wave(slice(at - reach, span.stop), splits)
        fade = np.linspace(0, 1, 2 * reach)
        joint = first[-len(fade) :] * (1 - fade) + second[: len(fade)] * fade
        return np.concatenate([first[: -len(fade)], joint, second[len(fade) :]])

    def _stretch(self, span: slice, index: Ints, interval: Ints) -> Stretch:
        """`index` holds the span's samples, padded to whole blocks, and `interval` that of each."""
        beats, rate_hz = self.beats, self.rate_hz
        length, inside = span.stop - span.start, np.minimum(index, span.stop - 1)
        beating = (index >= beats.time_s[0] * rate_hz) & (index <= beats.time_s[-1] * rate_hz)
        present = beating & ~beats.lost[interval] & ~self.flat[inside]
        present[length:] = present[length - 1]
        reach = round(0.08 * rate_hz)
        shows: Floats = present.astype(np.float32)
        if not present.all():
            shows = ndimage.uniform_filter1d(shows, 2 * reach + 1)
        # The high-pass must not reach into a gap, or past an end.
        spoilt = ~present | self.work.missing[inside]
        if spoilt.any():
            spoilt = ndimage.maximum_filter1d(spoilt, 2 * reach + 1)
        spoilt[:reach] = spoilt[length - reach :] = True
        return Stretch(
            self.work.values[inside].astype(np.float32),
            rate_hz,
            self.lungs.filling[inside],
            *self.lungs.cycles.at(inside),
            shows,
            (~spoilt).astype(np.float32),
        )


def _uneven_fit(stretch: Stretch, even: Fit, pace: Pace) -> Fit:
    """Take the train that leaves least, and learn its shape and its sizes in turn.

    Free sizes can mimic anything fast, such as footsteps, and then reach into the breathing's band.
    So they must leave clearly less than even waves, and make that band no louder.
    """
    trains = [*map(pace.drawn_out, RIGID_SHARES), pace.anchored()]
    # The longer the heart has filled, the more it pumps.
    fit = min((Fit(stretch, train, train.rested) for train in trains), key=lambda one: one.left)
    for _ in range(_ROUNDS):
        fit = Fit(stretch, fit.train, fit.sizes)
    if fit.left >= _CLEARLY_LESS * even.left:
        return even
    return fit if _slow_power(stretch, fit) <= _NO_LOUDER * _slow_power(stretch, even) else even


def _slow_power(stretch: Stretch, fit: Fit) -> float:
    """Return the power of the flow that a fit leaves at the rates of breathing."""
    slow = low_pass(stretch.values - fit.wave(), stretch.rate_hz, 1 / _SLOW_S, order=6)
    return float(np.sum((np.gradient(slow) * stretch.shows) ** 2))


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


def _locked_wave(stretch: Stretch, train: Train, ratio: int) -> Floats:
    """With `ratio` beats to every breath, take out only what cannot be the breathing.

    That is what lies above the breathing's second harmonic, and only if it is larger than a
    breath's own harmonics, which fall with the square of their order.
    """
    if ratio == 1:
        return np.zeros(len(stretch.values))
    wave = Fit(replace(stretch, depth=0 * stretch.depth), train).even_wave().astype(np.float64)
    order, heart_hz = max(3, ratio - 1), 1 / train.length_s
    wave -= low_pass(wave, stretch.rate_hz, (order - 0.55) * heart_hz / ratio, order=8)
    rest = stretch.values - wave
    breathing = rest - low_pass(rest, stretch.rate_hz, 0.4 * heart_hz / ratio)
    return wave * bool(wave.std() > 1.5 / order**2 * breathing.std())

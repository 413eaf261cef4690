"""The cardiac wave that the board takes out of each tick, and how much of it may be left.

Only the timing of the beats and the running average need a loop. Every beat is cut into knots at
once, and the wave of every tick is read from the averages at once.
"""

import numpy as np

from pneumo.arrays import Bools, Ints
from pneumo_shared import detector as rules

_KNOTS = 16
TICK = 8  # In units of 1/128 s.
_CYCLE = 1 << 15
# With no new beat the wave repeats, up to this many times in all.
_COAST_BEATS = 3
_NEVER = 1 << 40


class Canceller:
    """Follows stretches in turn, and carries the wave and the heart's period from each to the next.

    Times are in 1/128 s from the start of the stretch, and the period in sixteenths of that.
    """

    def __init__(self, rate_hz: int) -> None:
        self._lag = rules.R_AFTER_REPORT[rules.RATES_HZ.index(rate_hz)]
        self._wave = np.zeros(_KNOTS, np.int64)
        self._learnt = 0
        self._usual_range = 0
        self._period = 0
        self._interval = 0
        self._irregular = 0
        self._settled = False

    def clean(self, values: Ints, known: Ints, intervals: Ints) -> tuple[Ints, Ints, Bools]:
        """Return the cleaned ticks, how much of the wave each may hold, and which lost one."""
        if not len(known):
            return (
                values,
                np.full(len(values), np.ptp(self._wave) // 16),
                np.zeros(len(values), bool),
            )
        origin, period, regular, restarts = self._time_beats(known, intervals)
        heard = known // TICK  # The first tick that can know of each beat.
        beats, usable = _cut(values, origin, intervals, heard, regular == 1)
        waves, learnt = self._learn(beats, usable)
        ticks = np.arange(len(values))
        # Row 0 of each table stands for the time before the first beat.
        beat = np.cumsum(np.bincount(heard, minlength=len(values))[: len(values)])
        step = _CYCLE * 16 * TICK // np.maximum(period, 1)
        start = (heard * TICK + TICK // 2 - origin) * step // TICK - heard * step
        leading = np.maximum.accumulate(np.arange(len(known) + 1) * np.append(0, restarts))[beat]
        phase = np.append(_NEVER, start)[leading] + np.append(0, step)[leading] * ticks
        knot, part = phase * _KNOTS // _CYCLE, phase * _KNOTS * 128 // _CYCLE % 128
        flat, row = waves.ravel(), beat * _KNOTS
        wave = flat[row + knot % _KNOTS] * (128 - part) + flat[row + (knot + 1) % _KNOTS] * part
        running = phase < _COAST_BEATS * _CYCLE
        cleaned = np.clip(values - running * wave // (16 * 128), 0, (1 << 24) - 1)

        upset = (regular == 0) | (learnt < rules.TRUSTED_BEATS)
        upset[0] = True
        calm_from = np.maximum.accumulate(np.append(0, upset * (heard + rules.DOUBT_TICKS)))
        doubt = (ticks < calm_from[beat]) | (phase >= rules.OVERDUE * _CYCLE // 16)
        size = np.ptp(waves, axis=1)[beat] // 16
        heart = np.where(doubt, size, size * rules.LEFT_SHARE // 128)
        return cleaned, heart, running & (heart > 0)

    def _time_beats(self, known: Ints, intervals: Ints) -> Ints:
        """Return each R wave's time, the period, and whether it is regular and leads a cycle."""
        period, before, irregular = self._period, self._interval, self._irregular
        rows = []
        at, was_late, skipped = -_NEVER, False, True
        for now, interval in zip(known.tolist(), intervals.tolist(), strict=True):
            at = min(at + interval, now)
            if now - at > (rules.POLLED_WITHIN if was_late else rules.LATEST_BEAT):
                at = now
            was_late = now - at > rules.POLLED_WITHIN
            possible = rules.SHORTEST_BEAT <= interval <= rules.LONGEST_BEAT
            regular = possible and 3 * period <= 64 * interval <= 5 * period
            irregular = 0 if regular else irregular + 1
            if regular:
                period += (16 * interval - period) // 4
                self._settled = True
            elif possible and (
                not self._settled
                or (irregular >= rules.BEATS_TO_CHANGE and 4 * abs(interval - before) <= before)
            ):
                period = 16 * interval
            before = interval
            skipped = not skipped and 64 * interval < 3 * period
            rows.append((at + self._lag, period, regular, period and not skipped))
        self._period, self._interval, self._irregular = period, before, irregular
        return np.array(rows, np.int64).T

    def _learn(self, beats: Ints, usable: Bools) -> tuple[Ints, Ints]:
        """Return the wave before the first beat and after each, and how many beats each holds."""
        waves = [self._wave]
        taken = np.zeros(len(usable), np.int64)
        before, usual = self._learnt, self._usual_range
        wave, learnt = self._wave, before
        ranges = np.ptp(beats, axis=1).tolist()
        for place, beat, size in zip(
            np.flatnonzero(usable).tolist(), 16 * beats, ranges, strict=True
        ):
            if size >= rules.LARGEST_WAVE:
                continue
            weight = min(learnt + 1, rules.BEATS_AVERAGED)
            if learnt and size > rules.OUTLIER_RANGES * usual:
                usual += usual // 16 + 1
                continue
            usual += (size - usual) // weight
            wave = wave + (beat - wave) // weight
            waves.append(wave)
            taken[place] = 1
            learnt += 1
        self._wave, self._learnt, self._usual_range = wave, learnt, usual
        count = np.cumsum(taken)
        return np.array(waves)[np.append(0, count)], before + count


def _cut(
    values: Ints, origin: Ints, intervals: Ints, heard: Ints, regular: Bools
) -> tuple[Ints, Bools]:
    """Cut a cycle before each regular beat into knots, less its chord and then its mean.

    It ends at the R wave, or as many knots sooner as the ticks have yet to reach. Also return
    which beats had a whole cycle in the stretch.
    """
    knots = np.arange(_KNOTS + 1)
    ahead = origin - (heard * TICK - TICK // 2)
    sooner = np.maximum(-(-ahead * _KNOTS // np.maximum(intervals, 1)), 0)[:, None]
    # In 32nds of a tick, from the middle of the first one.
    at = 4 * origin[:, None] - 16 - intervals[:, None] * (_KNOTS + sooner - knots) * 4 // _KNOTS
    usable = regular & (at[:, 0] > 0)
    at = at[usable]
    later, part = -(-at // 32), -at % 32
    levels = (values[later] * (32 - part) + values[later - 1] * part) // 32
    bends = (levels - (levels[:, -1:] - levels[:, :1]) * knots // _KNOTS - levels[:, :1])[:, :-1]
    centred = bends - bends.sum(axis=1, keepdims=True) // _KNOTS
    return np.take_along_axis(centred, (knots[:-1] + sooner[usable]) % _KNOTS, axis=1), usable

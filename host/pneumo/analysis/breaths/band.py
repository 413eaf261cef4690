"""The breathing alone: a signal filtered below the heart, but not in a spell of fast breathing.

The band is chosen for frames of half a minute, and what it leaves out is mostly the heart. A spell
is too short to set its frame's band. It is a regular train of swings, too large or too slow to be
the heart, and with no slower breathing beneath it as there is beneath footsteps.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from pneumo.analysis import extremes
from pneumo.analysis.breaths.rhythm import (
    CUTOFF_RATIO,
    FASTEST_HZ,
    SLOWEST_STEPS_HZ,
    Rhythm,
    find_rhythm,
)
from pneumo.analysis.filters import frame_length
from pneumo.analysis.spectra import Spectra
from pneumo.arrays import Bools, Floats, Ints, runs

_SLOWEST_SPELL_S = 2.5
_CONTEXT_S = 120
# The depth of breathing is remembered across an arrest this long.
_ARREST_S = 601
_ABOVE_HEART = 3.0
_LEAST_SHARE = 0.25
_SLOWEST_BREATH_S = 15
_SLOWEST_HEART_HZ = 0.7
_LEAST_CYCLES = 4
_UNEVEN = 1.3


@dataclass(frozen=True, eq=False)
class Band:
    """`rhythm.cutoff_hz` passes each frame's breathing, its spells included."""

    values: Floats
    rate_hz: float
    rhythm: Rhythm


def breathing_band(
    spectra: Spectra, step: int, recorded_hz: float, integrated: bool = False
) -> Band:
    """Filter, and keep every `step`th sample. `integrated` says that this was flow."""
    rhythm = find_rhythm(spectra, recorded_hz / 2, integrated)
    rate_hz = spectra.rate_hz / step
    narrow = spectra.low_pass(rhythm.cutoff_hz, step)
    wide = spectra.low_pass(np.full(len(spectra), CUTOFF_RATIO * FASTEST_HZ), step)
    cutoff_hz, inside = rhythm.cutoff_hz.copy(), np.zeros(len(narrow), narrow.dtype)
    for first, last, spell_hz in _spells(narrow, wide, rate_hz):
        if spell_hz >= SLOWEST_STEPS_HZ:
            first, last = _whole_train(narrow, wide, rate_hz, first, last)
            if _is_walk(narrow, wide, rate_hz, first, last):
                continue
        inside[first:last] = 1
        start, stop = (int(at / rate_hz / spectra.hop_s) for at in (first, last))
        frames = cutoff_hz[start : stop + 2]
        frames[:] = np.maximum(frames, round(CUTOFF_RATIO * spell_hz, 1))
    if inside.any():
        fade = ndimage.uniform_filter1d(inside, round(rate_hz / 2))
        narrow = narrow + fade * (spectra.low_pass(cutoff_hz, step) - narrow)
    return Band(narrow, rate_hz, replace(rhythm, cutoff_hz=cutoff_hz))


def _spells(narrow: Floats, wide: Floats, rate_hz: float) -> list[tuple[int, int, float]]:
    """Return the first sample, last sample and fastest rate of each spell."""
    step, size = round(rate_hz), round(_SLOWEST_SPELL_S * rate_hz)
    swings = wide - ndimage.uniform_filter1d(narrow, size)
    # Power is needed only once a second.
    seconds = np.arange(0, len(wide), step)
    lost, power = (
        np.convolve(np.add.reduceat(x * x, seconds), np.array([0.3, 0.4, 0.3]) / step)[1:-1]
        for x in (wide - narrow, swings)
    )
    # The heart never rests, so the quietest moment on each side says how large it can be.
    half = _CONTEXT_S // 2
    around = np.pad(extremes.lowest(lost, _CONTEXT_S + 1), half, mode="edge")
    least = _ABOVE_HEART**2 * np.maximum(around[: -2 * half], around[2 * half :])
    # What cardiac removal leaves has quiet moments, but is small beside the breathing.
    slow = narrow[::step] - ndimage.uniform_filter1d(narrow[::step], _SLOWEST_BREATH_S)
    breathing = extremes.ceiling(ndimage.uniform_filter1d(slow**2, 2 * _CONTEXT_S), _ARREST_S)
    least = np.maximum(least, _LEAST_SHARE**2 * breathing)

    rising, even = _cycles(swings, np.repeat(power, step)[: len(swings)])
    periods, at = np.diff(rising), rising[1:-1] // step
    longer, shorter = np.maximum(periods[1:], periods[:-1]), np.minimum(periods[1:], periods[:-1])
    first, last = runs(even & (longer <= size))
    loud = lost[at] > least[at]
    breath = (loud | (shorter * _SLOWEST_HEART_HZ > rate_hz)) & (lost[at] > power[at] / 5)
    votes, loud_votes = (np.cumsum(np.r_[0, x]) for x in (breath, breath & loud))
    cycles = last - first
    mostly_breaths = (cycles >= _LEAST_CYCLES) & (2 * (votes[last] - votes[first]) > cycles)
    # One cycle fewer will do if none of them can be the heart.
    all_loud = (cycles >= _LEAST_CYCLES - 1) & (loud_votes[last] - loud_votes[first] == cycles)
    chosen = mostly_breaths | all_loud
    return [
        (
            max(rising[a] - periods[a], 0),
            min(rising[b + 1] + periods[b], len(wide) - 1),
            rate_hz / longer[a:b].min(),
        )
        for a, b in zip(first[chosen], last[chosen], strict=True)
    ]


def _cycles(swings: Floats, power: Floats | float) -> tuple[Ints, Bools]:
    """Return where the swings rise through zero, and which inner rises part two like periods."""
    clear = np.flatnonzero(swings**2 > power / 4)
    rising = clear[1:][np.diff(np.sign(swings[clear])) > 0]
    before, after = np.diff(rising[:-1]), np.diff(rising[1:])
    return rising, np.maximum(before, after) - 1 < _UNEVEN * np.minimum(before, after)


def _whole_train(
    narrow: Floats, wide: Floats, rate_hz: float, first: int, last: int
) -> tuple[int, int]:
    """Widen a spell to the train that holds it, where slower breaths hid that from `_spells`."""
    reach = round(_CONTEXT_S * rate_hz)
    around = slice(max(first - reach, 0), last + reach)
    # Swings far smaller than the spell's, such as the heart's, do not prolong it.
    power = np.median((wide[first:last] - narrow[first:last]) ** 2)
    rising, even = _cycles(wide[around] - narrow[around], power)
    rising += around.start
    unbroken = np.maximum(np.diff(rising[:-1]), np.diff(rising[1:])) < _SLOWEST_SPELL_S * rate_hz
    # A stumble does not end a walk.
    starts, stops = runs(ndimage.median_filter(even, 2 * _LEAST_CYCLES + 1) & unbroken)
    starts, stops = rising[starts], rising[stops + 1]
    touches = (starts < last) & (stops > first)
    return int(starts[touches].min(initial=first)), int(stops[touches].max(initial=last))


def _is_walk(narrow: Floats, wide: Floats, rate_hz: float, first: int, last: int) -> bool:
    """Tell whether slower breathing goes on beneath most of a train, which may hold an apnea.

    It lifts the troughs of the swings as well as their crests. Panting may vary in depth, but comes
    back to one level.
    """
    second, reach = round(rate_hz), round(_CONTEXT_S * rate_hz)
    train, size = wide[first:last], frame_length(1 / SLOWEST_STEPS_HZ, rate_hz)
    if len(train) <= second:
        return False
    around = narrow[max(first - reach, 0) : last + reach]
    troughs, crests, usual = (
        np.abs(x[second:] - x[:-second])
        for x in (extremes.floor(train, size), extremes.ceiling(train, size), around)
    )
    return bool(min(np.median(troughs), np.median(crests)) > _LEAST_SHARE * usual.mean())

"""The breathing alone: a signal filtered below the heart, but not in a spell of fast breathing.

The band is chosen for frames of half a minute, and what it leaves out is mostly the heart. A spell
is too short to set its frame's band. It is a regular train of swings, too large or too slow to be
the heart.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from pneumo.analysis import extremes
from pneumo.analysis.breaths.rhythm import CUTOFF_RATIO, FASTEST_HZ, Rhythm, find_rhythm
from pneumo.analysis.spectra import Spectra
from pneumo.arrays import Floats, runs

_SLOWEST_SPELL_S = 2.5
_CONTEXT_S = 120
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
    least = np.maximum(least, _LEAST_SHARE**2 * ndimage.uniform_filter1d(slow**2, 2 * _CONTEXT_S))

    clear = np.flatnonzero(swings**2 > np.repeat(power / 4, step)[: len(swings)])
    rising = clear[1:][np.diff(np.sign(swings[clear])) > 0]
    periods, at = np.diff(rising), rising[1:-1] // step
    longer, shorter = np.maximum(periods[1:], periods[:-1]), np.minimum(periods[1:], periods[:-1])
    first, last = runs((longer - 1 < _UNEVEN * shorter) & (longer <= size))
    breath = (lost[at] > least[at]) | (shorter * _SLOWEST_HEART_HZ > rate_hz)
    votes = np.cumsum(np.r_[0, breath & (lost[at] > power[at] / 5)])
    chosen = (last - first >= _LEAST_CYCLES) & (2 * (votes[last] - votes[first]) > last - first)
    return [
        (
            max(rising[a] - periods[a], 0),
            min(rising[b + 1] + periods[b], len(wide) - 1),
            rate_hz / longer[a:b].min(),
        )
        for a, b in zip(first[chosen], last[chosen], strict=True)
    ]

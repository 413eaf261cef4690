"""Which line in the spectrum is the breathing, frame by frame.

Rates from 40 to 120 a minute may be a heart or a breath. A line there counts as the heart if it is
also present, about as large, while slower breathing goes on nearby. That keeps the ripple of an
apnea out, and lets an infant's breathing or a spell of panting in. Footsteps come and go as panting
does, but slower breathing goes on beneath them.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from pneumo.analysis import extremes
from pneumo.analysis.spectra import Spectra
from pneumo.arrays import Bools, Floats

SLOWEST_HZ = 0.055
_SPLIT_HZ = 0.66
FASTEST_BPM = 120
FASTEST_HZ = 1.1 * FASTEST_BPM / 60
SLOWEST_STEPS_HZ = 1.3
_LINES_UP_TO_HZ = 3.0
_HISS_UP_TO_HZ = 6.0
# Slow breathing is believed down to this share of the power of a faster line.
_SLOW_POWER = 0.15
_TRACE_POWER = 0.02
_SAME_RHYTHM = 0.66
_BELOW_HEART = 0.72
_CONTEXT_FRAMES = 31
_SLOW_SHARE = 0.2
_ABOVE_HEART_POWER = 4.0
_MOVING_POWER = 0.1
_ABOVE_NOISE = 15.0
_ABOVE_FLAT = 4.0
_LEAST_CUTOFF_HZ = 0.7
CUTOFF_RATIO = 1.6


@dataclass(frozen=True, eq=False)
class Rhythm:
    """For each frame: the breathing rate, a cut-off that passes it, and the noise that passes."""

    breathing_hz: Floats
    cutoff_hz: Floats
    noise_rms: Floats
    silent: Bools


def find_rhythm(spectra: Spectra, band_hz: float, integrated: bool = False) -> Rhythm:
    """`band_hz` is the highest frequency recorded. `integrated` says that this was flow."""
    power = spectra.power(min(_HISS_UP_TO_HZ, band_hz))
    hz = spectra.hz[: power.shape[1]]
    count, width = np.searchsorted(hz, _LINES_UP_TO_HZ), 2 * spectra.spacing + 1
    lines = ndimage.uniform_filter1d(power[:, :count], width, axis=1).clip(0)
    breathing_hz, cutoff_hz = _choose_band(power[:, :count], lines, hz[:count])

    # A sensor's noise is white as it was recorded, so volume from flow is judged as flow.
    whiten = (hz ** (2 * integrated)).astype(np.float32)
    white = (lines * whiten[:count])[:, hz[:count] >= SLOWEST_HZ]
    floor = _noise_floor(white, power[:, count:] * whiten[count:])
    silent = white.max(axis=1) <= np.maximum(_ABOVE_NOISE * floor, _ABOVE_FLAT * _median(white))
    return Rhythm(breathing_hz, cutoff_hz, np.sqrt(floor * cutoff_hz / hz[1]), silent)


def faster_rhythm_bpm(values: Floats, rate_hz: float) -> float | None:
    """Return the rate of a rhythm above those sought, if it holds most of the signal's power."""
    size = min(len(values), round(16 * rate_hz))
    if size < 4 * rate_hz or rate_hz < 2 * FASTEST_HZ:
        return None
    rows = values[: len(values) // size * size].reshape(-1, size)[:: len(values) // size // 100 + 1]
    rows = np.nan_to_num(rows - rows.mean(axis=1, keepdims=True))
    power = np.median(np.abs(np.fft.rfft(rows * np.hanning(size))) ** 2, axis=0)
    hz = np.fft.rfftfreq(size, 1 / rate_hz)
    line_hz = hz[power.argmax()]
    line = power[np.abs(hz - line_hz) < 0.15 * line_hz].sum()
    return float(60 * line_hz) if line_hz > FASTEST_HZ and line > power.sum() / 2 else None


def _choose_band(power: Floats, lines: Floats, hz: Floats) -> tuple[Floats, Floats]:
    """Return the breathing rate, and a cut-off above it that stays below the heart."""
    # A slope of the spectrum is no line: drift would be one otherwise.
    peaks = np.where(power == extremes.highest(power, 3), lines, 0)
    slow_hz, slow = _strongest(peaks, hz, SLOWEST_HZ, _SPLIT_HZ)
    fast_hz, fast = _strongest(peaks, hz, _SPLIT_HZ, FASTEST_HZ)
    # Irregular breathing near the split spreads over both bands.
    one_rhythm = (slow_hz > _SAME_RHYTHM * fast_hz) & (fast > _SLOW_POWER * slow)
    moving = _median(lines[:, hz < FASTEST_HZ]) > _MOVING_POWER * slow
    apart = np.where(one_rhythm, 0, slow)
    is_slow = (apart > _SLOW_POWER * fast) & ~moving
    is_fast = _breathes_fast(apart, fast, is_slow, _are_steps(fast_hz, fast, is_slow))
    breathing_hz = np.where(is_fast, fast_hz, slow_hz)
    cutoff_hz = np.maximum(CUTOFF_RATIO * breathing_hz, _LEAST_CUTOFF_HZ)
    needed_hz = np.where(slow > _TRACE_POWER * fast, 1.25 * slow_hz, 0)
    # A frame in which the rate changes shows only the stronger rhythm; its neighbours show both.
    below_heart = np.maximum(_BELOW_HEART * fast_hz, ndimage.maximum_filter1d(needed_hz, 3))
    has_heart = ~is_fast & (fast > _TRACE_POWER * slow)
    return breathing_hz, np.where(has_heart, np.minimum(cutoff_hz, below_heart), cutoff_hz)


def _noise_floor(white: Floats, hiss: Floats) -> Floats:
    """Return the noise power in one bin of each frame.

    Irregular breathing spreads over the band in which noise is measured, so the quieter frames
    nearby speak for it. Only `hiss`, above all breathing, shows a burst of noise.
    """
    floor = ndimage.percentile_filter(_median(white[:, white.shape[1] // 2 :]), 10, _CONTEXT_FRAMES)
    # The median of single bins of noise is ln 2 times their mean.
    return np.asarray(np.maximum(floor, _median(hiss) / np.log(2)) if hiss.size else floor)


def _median(rows: Floats) -> Floats:
    return np.sort(rows, axis=1)[:, rows.shape[1] // 2]


def _strongest(peaks: Floats, hz: Floats, low_hz: float, high_hz: float) -> tuple[Floats, Floats]:
    """Return the frequency and power of each frame's highest peak in a band."""
    first, stop = np.searchsorted(hz, [low_hz, high_hz])
    # The first column stands for no peak at all.
    inside = np.pad(peaks[:, first:stop], ((0, 0), (1, 0)))
    column = inside.argmax(axis=1)
    return np.append(low_hz, hz[first:stop])[column], inside[np.arange(len(inside)), column]


def _breathes_fast(slow: Floats, fast: Floats, is_slow: Bools, steps: Bools) -> Bools:
    """Mark the frames whose fast line is too large for the heart, and outweighs the slow one."""
    beside_slow = np.where(is_slow, fast, np.inf)
    # Deep in a long apnea, the heart is known only from further away.
    near, far = (_heart_power(beside_slow, n) for n in (_CONTEXT_FRAMES, 3 * _CONTEXT_FRAMES))
    above_heart = fast > _ABOVE_HEART_POWER * np.where(near > 0, near, far)
    surely = above_heart & (fast > slow / 2) & ~steps
    # The frames in which fast breathing starts and stops hold both rhythms.
    return np.asarray(ndimage.maximum_filter1d(surely, 3) & above_heart)


def _heart_power(beside_slow: Floats, frames: int) -> Floats:
    """Return the fast line's usual power during slow breathing, or 0 if there is little of that."""
    padded = np.pad(beside_slow, frames // 2, mode="symmetric")
    context = np.sort(sliding_window_view(padded, frames), axis=1)
    count = np.isfinite(context).sum(axis=1)
    return np.where(count >= _SLOW_SHARE * frames, context[np.arange(len(count)), count // 3], 0)


def _are_steps(fast_hz: Floats, fast: Floats, is_slow: Bools) -> Bools:
    """Mark the frames whose line, wherever it shows nearby, mostly rides on slower breathing."""
    quick = fast_hz >= SLOWEST_STEPS_HZ
    power_nearby = sliding_window_view(np.pad(fast * quick, _CONTEXT_FRAMES // 2), _CONTEXT_FRAMES)
    slow_nearby = sliding_window_view(np.pad(is_slow, _CONTEXT_FRAMES // 2), _CONTEXT_FRAMES)
    shows = _ABOVE_HEART_POWER * power_nearby > fast[:, None]
    return np.asarray(quick & (2 * (shows & slow_nearby).sum(axis=1) > shows.sum(axis=1)))

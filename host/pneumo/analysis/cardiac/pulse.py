"""Heartbeats from the impedance itself, for a board that records no ECG.

The heart is the line in the spectrum that is left when everything that repeats with each breath
has been taken out. Its phase gives the beats, and the whole waveform then sharpens them. Where
that fails, as with a slow or uneven heart, the beats are sought one by one.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import ndimage

from pneumo.analysis.cardiac.harmonics import high_pass
from pneumo.analysis.cardiac.lungs import RoughBreaths
from pneumo.analysis.cardiac.strokes import find_strokes
from pneumo.analysis.cardiac.trains import RIGID_SHARES, Pace
from pneumo.analysis.cardiac.work import Work
from pneumo.analysis.filters import low_pass, sample_at
from pneumo.analysis.spectra import Spectra
from pneumo.arrays import Floats, median

_SLOWEST_HZ, _FASTEST_HZ = 0.5, 3.0
_ABOVE_BREATHING = 1.6
_PART_S = 300.0
_LEAST_S = 20.0
_BAND_HZ = 0.22
_STEPS = 48
_STEADY_BEATS = 41
# The envelope of mere noise varies by 0.52 of its mean.
_MOST_ENVELOPE_CV = 0.36
_LEAST_LIKENESS = 0.6
_SAME_PACE = 0.12
# No other beats are sought if this share of those in the line are so like their mean.
_NEARLY_ALL, _CLOSE_LIKENESS = 0.95, 0.8
# Beats found one by one must leave less than these shares of what they would leave of mere noise,
# and of what the line leaves.
_MOST_LEFT, _FAR_BETTER = 0.6, 0.8


def find_pulse(work: Work, start_s: float, end_s: float) -> tuple[Floats, Floats]:
    """Return a time for each beat that shows in a span, and the seams among them.

    A beat lies at an unknown delay after its R wave, which is fixed only between two seams.
    """
    span = slice(round(start_s * work.rate_hz), round(end_s * work.rate_hz))
    work = replace(work, values=work.values[span], missing=work.missing[span])
    if np.count_nonzero(~work.missing) < _LEAST_S * work.rate_hz:
        return np.empty(0), np.empty(0)
    values, rate_hz = work.values, work.rate_hz
    rough = RoughBreaths(work)
    spectra, peaks = rough.spectra, rough.peaks_s * rate_hz
    # The corners of a bridged gap are no pulse.
    heard = high_pass(np.where(work.missing, np.nan, values), rate_hz)
    heard[np.isnan(heard)] = 0
    passed, step = heard.copy(), round(_PART_S * rate_hz)
    parts = np.split(np.arange(len(values)), range(step, len(values) - step // 2, step))
    if len(peaks) > 5:
        for part in parts:
            breath = np.interp(part, peaks, np.arange(len(peaks)))
            passed[part] -= _template(passed[part], breath)[0]
    heart_hz = _heart_track(Spectra(passed, rate_hz), rate_hz, rough.breathing_hz)
    frames = np.arange(len(spectra)) * spectra.hop_s * rate_hz
    count, envelope = _follow_phase(
        passed, rate_hz, np.interp(np.arange(len(values)), frames, heart_hz)
    )
    found, clear = zip(*(_sharpen(passed[x], count[x], envelope[x]) for x in parts), strict=True)
    line = np.concatenate([beats + part[0] for beats, part in zip(found, parts, strict=True)])
    line = _without_breaths(line / rate_hz, rough.peaks_s) * rate_hz
    chosen, seams = [], []
    for part, is_clear in zip(parts, clear, strict=True):
        first, stop = line.searchsorted([part[0], part[-1] + 1])
        beats = line[first:stop] - part[0]
        # The steps of a coarse converter are sharp edges too.
        if not is_clear and median(np.abs(np.diff(values[part]))) > 0:
            breathing_hz = rough.breathing_hz[(frames >= part[0]) & (frames <= part[-1])]
            strokes = find_strokes(heard[part], rate_hz)
            if _are_better(strokes, beats, heard[part], breathing_hz, rate_hz):
                beats = strokes
                seams += [part[0], part[-1] + 1]
        chosen.append(beats + part[0])
    if not (beats := np.concatenate(chosen)).size:
        return beats, np.empty(0)
    return start_s + beats / rate_hz, np.append(
        start_s + np.array(seams) / rate_hz, [start_s, end_s]
    )


def _are_better(
    strokes: Floats, line: Floats, heard: Floats, breathing_hz: Floats, rate_hz: float
) -> bool:
    """Tell whether the beats found one by one are a heart, and a far better one than the line.

    `breathing_hz` is the rate of breathing in each frame.
    """
    # In an apnea a slow heart passes for the breathing, so the slower frames speak.
    outrun_breaths = (
        len(strokes) > _ABOVE_BREATHING * np.quantile(breathing_hz, 0.25) * len(heard) / rate_hz
    )
    if not outrun_breaths:
        return False
    left = _left_by(strokes, heard)
    return left < _MOST_LEFT * _left_of_noise(rate_hz) and left < _FAR_BETTER * _left_by(
        line, heard
    )


@lru_cache(maxsize=4)
def _left_of_noise(rate_hz: float) -> float:
    """Peaks picked from noise explain much of it, and the more so the slower the samples."""
    noise = np.random.default_rng(0).normal(size=round(_PART_S * rate_hz))
    heard = high_pass(noise, rate_hz)
    return _left_by(find_strokes(heard, rate_hz), heard)


def _left_by(beats: Floats, heard: Floats) -> float:
    """Return the share of the power that is left if each beat is the mean one at its own size."""
    if len(beats) < 2:
        return 1.0
    pace, explained = Pace(beats, median(np.diff(beats)), np.arange(len(heard), dtype=float)), []
    for rigid in RIGID_SHARES[0], RIGID_SHARES[-1]:
        train = pace.drawn_out(rigid)
        wave = _template(heard, train.phase[0])[0]
        match, own = (np.bincount(train.beat[0], wave * x) for x in (heard, wave))
        explained.append(np.sum(match.clip(0) ** 2 / (own + 1e-30)))
    return float(1 - max(explained) / (heard @ heard + 1e-30))


def _without_breaths(beats_s: Floats, peaks_s: Floats) -> Floats:
    """Drop beats that keep time with the breaths and not with the other beats: that is panting."""
    if min(len(beats_s), len(peaks_s)) < 2:
        return beats_s
    beat_s, breath_s = (ndimage.median_filter(np.gradient(x), 5) for x in (beats_s, peaks_s))
    apart = np.abs(beat_s / np.interp(beats_s, peaks_s, breath_s) - 1) > _SAME_PACE
    if not apart.any():
        return np.empty(0)
    usual_s = ndimage.median_filter(beat_s[apart], _STEADY_BEATS)
    steady = np.abs(beat_s / np.interp(beats_s, beats_s[apart], usual_s) - 1) <= _SAME_PACE
    return np.asarray(beats_s[apart | steady])


def _template(values: Floats, count: Floats) -> tuple[Floats, Floats]:
    """Return, at each sample, the mean over all cycles at its phase, and the slope of that."""
    phase = (count - np.floor(count)) * _STEPS
    step = np.rint(phase).astype(int) % _STEPS
    mean = np.bincount(step, values, _STEPS) / np.maximum(np.bincount(step, minlength=_STEPS), 1)
    slope = (np.roll(mean, -1) - np.roll(mean, 1)) * _STEPS / 2
    return sample_at(np.append(mean, mean[0]), phase), slope[step]


def _heart_track(spectra: Spectra, rate_hz: float, breathing_hz: Floats) -> Floats:
    """Return the heart rate in each frame: the line that stands out most, with its overtone."""
    power = ndimage.uniform_filter(spectra.power(rate_hz / 2), (5, 3)).clip(1e-30)
    hz = spectra.hz[: power.shape[1]]
    # Undo half of the high-pass, so that an overtone does not outweigh its fundamental.
    level = np.sqrt(power) / np.maximum(hz, _SLOWEST_HZ) ** 1.5
    bins = np.flatnonzero(hz <= _FASTEST_HZ)
    own, overtone = level[:, bins], level[:, np.minimum(2 * bins, len(hz) - 1)]
    score = own + np.minimum(overtone, own)
    lowest_hz = np.maximum(
        _ABOVE_BREATHING * ndimage.percentile_filter(breathing_hz, 25, 19), _SLOWEST_HZ
    )
    score[hz[bins] < lowest_hz[:, None]] = 0
    return np.asarray(ndimage.median_filter(hz[score.argmax(axis=1)], 3).clip(_SLOWEST_HZ))


def _follow_phase(passed: Floats, rate_hz: float, heart_hz: Floats) -> tuple[Floats, Floats]:
    """Return the count of beats at each sample, and the size of the heart's line."""
    count = np.cumsum(heart_hz) / rate_hz
    angle = (2 * np.pi * (count % 1)).astype(np.float32)
    real, imaginary = (low_pass(passed * f(angle), rate_hz, _BAND_HZ, 3) for f in (np.cos, np.sin))
    coarse = np.arange(0, len(count), max(1, round(rate_hz / 4)))
    ahead = np.unwrap(np.arctan2(-imaginary[coarse], real[coarse])) / (2 * np.pi)
    count += np.interp(np.arange(len(count)), coarse, ahead)
    return np.maximum.accumulate(count), np.hypot(real, imaginary)


def _sharpen(passed: Floats, count: Floats, envelope: Floats) -> tuple[Floats, bool]:
    """Slide each beat to match the mean waveform.

    Return the samples of the steady ones, and whether they leave nothing to be sought.
    """
    index, count = np.arange(len(count)), count - np.floor(count[0])
    numbers = np.arange(int(count[-1]) + 2)
    for _ in range(3):
        wave, slope = _template(passed, count)
        beat = np.clip(count.astype(int), 0, numbers[-1])
        pull, stiffness = (
            np.bincount(beat, slope * x, len(numbers)) for x in (passed - wave, slope)
        )
        shift = np.clip(pull / (stiffness + 0.2 * stiffness.mean() + 1e-30), -0.08, 0.08)
        count = np.maximum.accumulate(count + np.interp(count, numbers + 0.5, shift))
    at = np.interp(numbers, count, index)
    size = envelope[at.astype(int)]
    usual = ndimage.median_filter(size, _STEADY_BEATS) + 1e-30
    spread = 1.48 * ndimage.median_filter(np.abs(size / usual - 1), _STEADY_BEATS)
    match, own, total = (
        np.bincount(beat, x, len(numbers)) for x in (wave * passed, wave**2, passed**2)
    )
    likeness = match / np.sqrt(own * total + 1e-60)
    alike = ndimage.median_filter(likeness, _STEADY_BEATS) > _LEAST_LIKENESS
    steady = ndimage.median_filter((spread < _MOST_ENVELOPE_CV) & alike, 3 * _STEADY_BEATS)
    clear = np.mean(steady & (likeness > _CLOSE_LIKENESS)) >= _NEARLY_ALL
    return np.asarray(at[steady & (numbers > count[0]) & (numbers < count[-1])]), bool(clear)

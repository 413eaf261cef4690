"""Removal of the cardiac wave from chest impedance, by name."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pneumo.analysis.beats import Heartbeats, mend_beats
from pneumo.analysis.cardiac import measures, seppa
from pneumo.analysis.cardiac.adaptive import adaptive_wave, slow_wave
from pneumo.analysis.cardiac.lungs import Lungs, follow_lungs
from pneumo.analysis.cardiac.pulse import find_pulse
from pneumo.analysis.cardiac.result import CardiacResult
from pneumo.analysis.cardiac.work import Work
from pneumo.analysis.filters import resample, with_gaps_of
from pneumo.analysis.tuning import tuned
from pneumo.arrays import Bools, Floats, as_rate, as_signal, runs
from pneumo.errors import InputError

__all__ = ["METHODS", "CardiacResult", "remove_cardiac", "separate_cardiac"]

METHODS = ("adaptive", "seppa", "lowpass", "savgol", "none")
_SMOOTHERS = ("lowpass", "savgol")
LEAST_RATE_HZ = 5.0
_LEAST_BEATS = 8
# Less trouble than this is worth no warning.
_NOTABLE_S = 10


def remove_cardiac(
    impedance: ArrayLike,
    rate_hz: float,
    beats_s: ArrayLike | None = None,
    *,
    method: str = "adaptive",
) -> Floats:
    """Return the impedance without its cardiac wave: as long, in the same unit, with its gaps.

    `beats_s` are the times of the R waves. Where there are none, beats are sought in the impedance,
    and if none show it stays unchanged. `separate_cardiac` also says what was done.
    """
    return separate_cardiac(impedance, rate_hz, beats_s, method=method).cleaned


@tuned()
def separate_cardiac(
    impedance: ArrayLike,
    rate_hz: float,
    beats_s: ArrayLike | None = None,
    *,
    method: str = "adaptive",
    breaks_s: ArrayLike = (),
) -> CardiacResult:
    """Remove the cardiac wave, and describe it.

    `breaks_s` are moments, such as changes of posture, at which the adaptive model starts afresh.
    """
    values, rate = as_signal(impedance, "impedance"), as_rate(rate_hz)
    given_s = as_signal(() if beats_s is None else beats_s, "beats_s")
    if method not in METHODS:
        raise InputError(f"{method!r} is not a cardiac method; use {', '.join(METHODS)}")
    _check_seconds(given_s, len(values) / rate)
    if method == "none":
        return CardiacResult(values.copy(), method)
    if rate < LEAST_RATE_HZ:
        return _unchanged(values, f"{rate:g} Hz is too slow to show it")
    work = Work.of(values, rate)
    if work is None:
        return _unchanged(values, "the signal is flat or too short")
    from_ecg = mend_beats(given_s[(given_s > -3) & (given_s < work.duration_s + 3)])
    beats_from = "ecg" if _enough(from_ecg) else "impedance"
    beats, seams_s = _with_pulse(from_ecg, work)
    if not _enough(beats):
        if method == "savgol":
            return CardiacResult(seppa.savitzky_golay(values, rate), method)
        return _unchanged(values, "there are no beats from an ECG, and none show in the impedance")

    afresh_s = np.append(as_signal(breaks_s, "breaks_s"), seams_s)
    lungs = follow_lungs(
        replace(work, values=work.values - slow_wave(work, beats, afresh_s)), beats
    )
    wave = _wave(method, work, beats, lungs, afresh_s)
    if beats_from == "impedance" and not wave.any():
        return _unchanged(values, "there is no ECG, and the only pulse keeps step with the breaths")
    if method in _SMOOTHERS:
        smooth = work.low + work.span * (work.values - wave)
        cleaned = with_gaps_of(values, resample(smooth, work.rate_hz, rate, len(values)))
    else:
        cleaned = resample(wave, work.rate_hz, rate, len(values))
        cleaned *= -work.span
        cleaned += values
    levels, rows = measures.waveforms(wave, work.rate_hz, beats, lungs.filling)
    locked_s = beats.time_s[np.column_stack(runs(lungs.locked > 0))].clip(0, work.duration_s)
    after = work.values - wave
    return CardiacResult(
        cleaned=cleaned,
        method=method,
        beats_from=beats_from,
        beats_s=beats.time_s[1:-1],
        attenuation_db=measures.attenuation_db(work.values, after, work.rate_hz, beats.time_s),
        phase=(np.arange(measures.PHASES) + 0.5) / measures.PHASES,
        volume_levels=levels,
        waveforms=rows * work.span,
        locked_s=locked_s,
        warnings=tuple(_warnings(method, work, from_ecg, beats, np.diff(locked_s).sum())),
    )


def _wave(method: str, work: Work, beats: Heartbeats, lungs: Lungs, breaks_s: Floats) -> Floats:
    if method == "adaptive":
        return adaptive_wave(work, beats, lungs, breaks_s)
    if method == "seppa":
        gapped = np.where(work.missing, np.nan, work.values)
        return seppa.ensemble_wave(gapped, work.rate_hz, beats, lungs.filling)
    if method == "lowpass":
        return work.values - seppa.equiripple(work.values, work.rate_hz, beats)
    return work.values - seppa.savitzky_golay(work.values, work.rate_hz)


def _check_seconds(beats_s: Floats, duration_s: float) -> None:
    """Catch sample numbers and milliseconds, which would silently clean nothing."""
    known = np.sort(beats_s[~np.isnan(beats_s)])
    if len(known) >= _LEAST_BEATS and known[-1] > duration_s:
        interval = np.median(np.diff(known))
        if interval > 4:
            raise InputError(f"beats_s must be in seconds, but these lie {interval:g} apart")


def _unchanged(values: Floats, reason: str) -> CardiacResult:
    warning = f"the cardiac wave was not removed: {reason}"
    return CardiacResult(values.copy(), "none", warnings=(warning,))


def _enough(beats: Heartbeats) -> bool:
    return bool(np.count_nonzero(~beats.lost) >= _LEAST_BEATS)


def _with_pulse(from_ecg: Heartbeats, work: Work) -> tuple[Heartbeats, Floats]:
    """Add the impedance's own pulse wherever the ECG is silent, and return the seams too."""
    known_s, silences_s = np.empty(0), np.array([[0, work.duration_s]])
    if _enough(from_ecg):
        known_s = from_ecg.time_s[1:-1]
        silences_s = np.column_stack(runs(~_at_each_second(~from_ecg.lost, from_ecg, work)))
    pulses = [find_pulse(work, start_s, end_s) for start_s, end_s in silences_s]
    if not any(len(beats_s) for beats_s, _ in pulses):
        return from_ecg, np.empty(0)
    beats_s, seams_s = map(np.concatenate, zip(*pulses, strict=True))
    return mend_beats(np.append(known_s, beats_s)), seams_s


def _at_each_second(marked: Bools, beats: Heartbeats, work: Work) -> Bools:
    """Turn a mark for each interval between beats into one for each whole second."""
    return np.pad(marked, 1)[np.searchsorted(beats.time_s, np.arange(int(work.duration_s)))]


def _warnings(
    method: str, work: Work, from_ecg: Heartbeats, beats: Heartbeats, locked_s: float
) -> Iterator[str]:
    beating = _at_each_second(~beats.lost, beats, work)
    recorded = ~work.missing[(np.arange(len(beating)) * work.rate_hz).astype(int)]
    by_pulse = beating & ~(_enough(from_ecg) & _at_each_second(~from_ecg.lost, from_ecg, work))
    uneven_s = np.sum(by_pulse & _at_each_second(beats.uneven, beats, work))
    blind_s = np.sum(recorded & ~beating)
    if not _enough(from_ecg):
        yield (
            "there are no beats from an ECG, so they were found in the impedance; "
            "the flow indices are less certain"
        )
    elif by_pulse.sum() >= _NOTABLE_S:
        yield f"the ECG showed no beats for {by_pulse.sum()} s, so they were found in the impedance"
    if uneven_s >= _NOTABLE_S:
        yield f"the pulse was uneven for {uneven_s} s without an ECG; some cardiac wave may remain"
    if blind_s >= _NOTABLE_S and method not in _SMOOTHERS:
        yield f"no heartbeats were found for {blind_s} s; the cardiac wave stays there"
    if locked_s:
        outcome = "the breathing was left alone, and some cardiac wave may remain"
        if method != "adaptive":
            outcome = f"the cardiac method {method} may have removed breathing"
        yield f"breathing was locked to the heart rate for {locked_s:.0f} s: {outcome}"

"""Whether a sensor is still on the body. A pulse or a breathing rhythm proves that it is."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from pneumo.analysis import envelope, extremes
from pneumo.analysis.envelope import COARSE_HZ, SECOND
from pneumo.analysis.evidence.trace import ENVELOPE_S, Trace
from pneumo.analysis.filters import low_pass
from pneumo.analysis.spans import Spans
from pneumo.arrays import Bools, Floats, median, quantile, runs
from pneumo.recording import Channel

# With no proof of contact, silence for longer than this is a sensor and no apnea.
LONGEST_UNPROVED_S = 180.0
_WINDOW_S, _HOP_S = 60, 15
_PROOF_WINDOWS = round((LONGEST_UNPROVED_S - _WINDOW_S) / _HOP_S) + 1
# A signal repeats if it correlates this well with itself, at lags of a breath or of a few beats.
# Drifting noise reaches 0.3.
REPEATS = 0.36
BREATH_LAGS_S = (0.4, 16.0)
PULSE_LAGS_S = (2.0, 4.0)
PULSE_FROM_HZ = 0.7
# Uneven breaths still come back to one level, within this share of their depth. Noise does not.
RETURNS = 0.11
# Swings this large beside the nearest half hour of breathing are uneven breaths or movement.
LIVELY_SHARE = 0.6
_NEAREST_WINDOWS = 121
# A cardiac wave of this share of a breath cannot shrink to this share of itself on a living chest.
CLEAR_PULSE = 0.05
PULSELESS = 0.15
# Lungs rest no further below and above their usual level than this many breaths.
CAPACITY = (-2.5, 10.0)
_SIDE_S = 20.0


def lifeless(trace: Trace, raw: Channel, missing: Spans) -> Spans:
    """Return the long stretches with no sign of breathing, no pulse and no swing of usual size.

    `raw` is the channel with its cardiac wave, and `missing` the time in which it has no samples.
    """
    if len(trace) < LONGEST_UNPROVED_S * COARSE_HZ:
        return Spans.of()
    depths = quantile(_windows(trace.depth)[:, ::SECOND], 0.95)
    flow = np.gradient(trace.breathing)
    # A few deep breaths would drown the rhythm of the rest.
    flow /= envelope.moving_rms(flow, ENVELOPE_S) + (1e-9 * np.ptp(flow) or 1.0)
    rhythm, wander = _likeness(flow, BREATH_LAGS_S), _wander(trace)

    def breathes(among: Bools) -> Bools:
        return (_mean(rhythm, among) > REPEATS) | (_mean(wander, among) < RETURNS)

    starts_s = _HOP_S * np.arange(len(depths), dtype=np.float64)
    present = missing.overlap_s(starts_s, starts_s + _WINDOW_S) < _HOP_S
    living = breathes(present) & present
    # Noise holds its level now and then, but does not keep a rhythm.
    if living.mean() > 0.1 or (_mean(rhythm, present) > REPEATS)[present].any():
        nearest = envelope.running_quantile(depths[living], _NEAREST_WINDOWS, 0.5)
        lively = LIVELY_SHARE * envelope.held(nearest, starts_s[living], len(trace))
    else:
        # With no breathing to compare with, only a much longer time says that there is none.
        lively = np.full(len(trace), np.inf if len(depths) > 4 * _PROOF_WINDOWS else 0.0)
    small = ndimage.binary_opening(
        present & (depths < envelope.at(lively, starts_s)), np.ones(_PROOF_WINDOWS, bool)
    )
    doubtful = small & ~breathes(small)
    if doubtful.any():
        doubtful &= _mean(_pulse(trace, raw), small) < REPEATS
    # A stretch is judged as a whole, so that a chance rhythm in noise does not split it.
    first, last = runs(small)
    gone = np.array([doubtful[a:b].mean() > 2 / 3 for a, b in zip(first, last, strict=True)], bool)
    # The windows are coarse, so the edges are where the breaths stop and start.
    core = Spans.of((first[gone] + 1) * _HOP_S, (last[gone] - 2) * _HOP_S + _WINDOW_S)
    quiet = envelope.where(trace.depth < lively) | core
    return quiet[quiet.touches(core)]


def detached(pause_s: tuple[float, float], trace: Trace, raw: Channel, breath: float) -> bool:
    """Tell whether the sensor, and not the breathing, stopped from one time to the other.

    It did if the signal lies further off than lungs go, or has lost its cardiac wave. A pause at
    an end of the recording shows less: it needs a pulse at the start, and at the end must lie at
    the level of the breaths. `breath` is the usual depth, and `raw` still has its cardiac wave.
    """
    start_s, end_s = pause_s
    first_s = max(0.0, np.floor(start_s - _SIDE_S))
    cleaned = trace.whole[envelope.samples(first_s, end_s + _SIDE_S)]
    inside = envelope.samples(start_s - first_s, end_s - first_s)
    sides = [x for x in (cleaned[: inside.start], cleaned[inside.stop :]) if len(x) > SECOND]
    above = np.array([median(cleaned[inside]) - median(side) for side in sides]) / breath
    last = len(cleaned) - inside.stop <= SECOND
    low, high = (-1, 1) if last else CAPACITY
    displaced = len(sides) and ((above < low) | (above > high)).all()

    part = raw.values[round(first_s * raw.rate_hz) : round((end_s + _SIDE_S) * raw.rate_hz)]
    whole = envelope.coarse(part, raw.rate_hz, len(cleaned))
    wave = np.delete(envelope.Detrended(whole - cleaned, PULSE_LAGS_S[0]).height, inside)
    pulse = median(wave) if len(wave) else 0.0
    if pulse <= CLEAR_PULSE * breath:
        return bool(displaced or start_s < 1)
    left = median(envelope.Detrended(whole, PULSE_LAGS_S[0]).height[inside])
    return bool(displaced or left < PULSELESS * pulse)


def _pulse(trace: Trace, raw: Channel) -> Floats:
    """Score each window: a pulse repeats, or follows the wave that cardiac removal drew."""
    whole = envelope.coarse(raw.values, raw.rate_hz)
    quick, wave = (x - low_pass(x, COARSE_HZ, PULSE_FROM_HZ) for x in (whole, whole - trace.whole))
    follows = envelope.correlation(quick, wave, ENVELOPE_S) * (np.abs(wave) > 1e-3 * np.abs(quick))
    return np.maximum(_likeness(quick, PULSE_LAGS_S), _windows(follows).mean(axis=1))


def _windows(values: Floats) -> Floats:
    return sliding_window_view(values, _WINDOW_S * SECOND)[:: _HOP_S * SECOND]


def _mean(values: Floats, among: Bools) -> Floats:
    """Average over the chosen windows nearby."""
    return envelope.running_mean(np.where(among, values, np.nan), _PROOF_WINDOWS)


def _wander(trace: Trace) -> Floats:
    """Return how far the steadier of the two envelopes shifts from swing to swing, beside depth."""
    size, depth = round(ENVELOPE_S), trace.depth[::SECOND]
    clear = depth > 2 * trace.noise[::SECOND]
    floor = extremes.floor(trace.breathing, size * SECOND + 1)[::SECOND]
    shares = [
        np.where(clear, np.abs(np.roll(x, size) - x) / np.where(clear, depth, 1.0), 1.0)
        for x in (floor, floor + depth)
    ]
    rows = sliding_window_view(np.array(shares), _WINDOW_S, axis=1)[:, ::_HOP_S]
    return np.asarray(median(rows).min(axis=0)[: len(_windows(trace.depth))])


def _likeness(values: Floats, lags_s: tuple[float, float]) -> Floats:
    """Return how well each window comes to resemble itself again, after it has ceased to."""
    rows = _windows((values / (np.abs(values).max() or 1.0)).astype(np.float32))
    first, last = (round(lag_s * COARSE_HZ) for lag_s in lags_s)
    size = fft.next_fast_len(rows.shape[1] + last, real=True)
    alike = fft.irfft(np.abs(fft.rfft(rows - rows.mean(axis=1, keepdims=True), size)) ** 2, size)
    alike = alike[:, :last]
    again = alike * (np.minimum.accumulate(alike, axis=1) < 0)
    return np.asarray(again[:, first:].max(axis=1) / (alike[:, 0] + 1e-30), np.float64)

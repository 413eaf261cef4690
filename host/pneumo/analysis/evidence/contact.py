"""Whether a sensor is still on the body. A pulse or a breathing rhythm proves that it is."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from pneumo.analysis import envelope, extremes
from pneumo.analysis.envelope import COARSE_HZ
from pneumo.analysis.evidence.effort import NOISE_SWING, correlation
from pneumo.analysis.evidence.excursion import Excursion
from pneumo.analysis.filters import low_pass
from pneumo.analysis.spans import Spans
from pneumo.arrays import Bools, Floats, median, quantile, runs
from pneumo.recording import Channel

# With no proof of contact, silence for longer than this is a sensor and no apnea.
LONGEST_UNPROVED_S = 180.0
WINDOW_S = 60.0
_HOP_S = WINDOW_S / 4
_PROOF_WINDOWS = round((LONGEST_UNPROVED_S - WINDOW_S) / _HOP_S) + 1
# A signal repeats if it correlates this well with itself, at lags of a breath or of a few beats.
# Drifting noise reaches 0.3.
REPEATS = 0.36
BREATH_LAGS_S = (0.4, 16.0)
PULSE_LAGS_S = (2.0, 4.0)
PULSE_FROM_HZ = 0.7
# Uneven breaths still come back to one level, within this share of their depth. Noise does not.
RETURNS = 0.11
# Swings this large beside the rhythmic breathing are irregular breathing or movement.
LIVELY_SHARE = 0.6
# A cardiac wave of this share of a breath cannot shrink to this share of itself on a living chest.
CLEAR_PULSE = 0.05
PULSELESS = 0.15
# No lungs hold this many usual breaths.
DISPLACED_BREATHS = 10.0
_SIDE_S = 20.0
_SECOND = round(COARSE_HZ)


def only_noise(excursion: Excursion) -> bool:
    """Tell whether a channel hardly ever swings more than its noise does."""
    depth, noise = excursion.depth[::_SECOND], excursion.noise[::_SECOND]
    return bool(len(depth)) and bool(np.mean(depth > 1.5 * NOISE_SWING * noise) < 0.02)


def lifeless(excursion: Excursion, raw: Channel) -> Spans:
    """Return the long stretches with no sign of breathing, no pulse and no swing of usual size."""
    if len(excursion.depth) < LONGEST_UNPROVED_S * COARSE_HZ:
        return Spans.of()
    depths = quantile(_windows(excursion.depth)[:, ::_SECOND], 0.95)
    flow = np.gradient(excursion.breathing)
    # A few deep breaths would drown the rhythm of the rest.
    flow /= envelope.moving_rms(flow, WINDOW_S / 8) + (1e-9 * np.ptp(flow) or 1.0)
    rhythm, wander = _likeness(flow, BREATH_LAGS_S), _wander(excursion)

    def breathes(among: Bools) -> Bools:
        return (_mean(rhythm, among) > REPEATS) | (_mean(wander, among) < RETURNS)

    everywhere = np.ones(len(depths), bool)
    living = breathes(everywhere)
    # Noise holds its level now and then, but does not keep a rhythm.
    if living.mean() > 0.1 or (_mean(rhythm, everywhere) > REPEATS).any():
        lively = LIVELY_SHARE * float(np.median(depths[living]))
    else:
        # With no breathing to compare with, only a much longer time says that there is none.
        lively = np.inf if len(depths) > 4 * _PROOF_WINDOWS else 0.0
    small = ndimage.binary_opening(depths < lively, np.ones(_PROOF_WINDOWS, bool))
    doubtful = small & ~breathes(small)
    if doubtful.any():
        whole = envelope.coarse(raw.values, raw.rate_hz)
        quick, wave = (
            x - low_pass(x, COARSE_HZ, PULSE_FROM_HZ) for x in (whole, whole - excursion.whole)
        )
        # A pulse repeats, or it follows the wave that cardiac removal drew from the R waves.
        follows = correlation(quick, wave, WINDOW_S / 8) * (np.abs(wave) > 1e-3 * np.abs(quick))
        pulse = np.maximum(_likeness(quick, PULSE_LAGS_S), _windows(follows).mean(axis=1))
        doubtful &= _mean(pulse, small) < REPEATS
    # A stretch is judged as a whole, so that a chance rhythm in noise does not split it.
    first, last = runs(small)
    share = np.array([doubtful[a:b].mean() for a, b in zip(first, last, strict=True)])
    dead = Spans.of(first * _HOP_S, (last - 1) * _HOP_S + WINDOW_S)
    dead = dead[dead.touches(Spans.of(first[share > 2 / 3] * _HOP_S, last[share > 2 / 3] * _HOP_S))]
    # The windows are coarse, so the edges are where the breaths stop and start.
    core = dead.widened(-_HOP_S)
    quiet = Spans.where(excursion.depth < lively, COARSE_HZ) | core
    return quiet[quiet.touches(core)]


def detached(pauses: Spans, excursion: Excursion, raw: Channel, usual: Floats) -> Bools:
    """Tell which pauses lie further off than any breath goes, or have lost the cardiac wave.

    Silence from the very start, with no pulse, is a sensor not yet put on.
    """
    result = []
    for start_s, end_s in pauses:
        first_s = max(0.0, np.floor(start_s - _SIDE_S))
        cleaned = excursion.whole[envelope.samples(first_s, end_s + _SIDE_S)]
        inside = envelope.samples(start_s - first_s, end_s - first_s)
        breath = usual[round(start_s * COARSE_HZ)]
        sides = [side for side in (cleaned[: inside.start], cleaned[inside.stop :]) if len(side)]
        away = [abs(median(side) - median(cleaned[inside])) for side in sides]
        part = raw.values[round(first_s * raw.rate_hz) : round((end_s + _SIDE_S) * raw.rate_hz)]
        whole = envelope.coarse(part, raw.rate_hz, len(cleaned))
        wave = np.delete(envelope.Detrended(whole - cleaned, PULSE_LAGS_S[0]).height, inside)
        pulse = median(wave) if len(wave) else 0.0
        left = median(envelope.Detrended(whole, PULSE_LAGS_S[0]).height[inside])
        result.append(
            min(away, default=0.0) > DISPLACED_BREATHS * breath
            or (start_s < 1 and pulse <= CLEAR_PULSE * breath)
            or (pulse > CLEAR_PULSE * breath and left < PULSELESS * pulse)
        )
    return np.array(result, bool)


def _windows(values: Floats) -> Floats:
    return sliding_window_view(values, round(WINDOW_S * COARSE_HZ))[:: round(_HOP_S * COARSE_HZ)]


def _mean(values: Floats, among: Bools) -> Floats:
    """Average over the chosen windows nearby."""
    total, count = (
        ndimage.uniform_filter1d(x, _PROOF_WINDOWS) for x in (values * among, 1.0 * among)
    )
    return np.asarray(total / np.maximum(count, 1e-9))


def _wander(excursion: Excursion) -> Floats:
    """Return how far the steadier of the two envelopes shifts from swing to swing, beside depth."""
    size = round(WINDOW_S / 8)
    depth = excursion.depth[::_SECOND]
    clear = depth > 2 * NOISE_SWING * excursion.noise[::_SECOND]
    floor = extremes.floor(excursion.breathing, size * _SECOND + 1)[::_SECOND]
    shares = [
        np.where(clear, np.abs(np.roll(x, size) - x) / np.where(clear, depth, 1.0), 1.0)
        for x in (floor, floor + depth)
    ]
    rows = sliding_window_view(np.array(shares), round(WINDOW_S), axis=1)[:, :: round(_HOP_S)]
    return np.asarray(median(rows).min(axis=0)[: len(_windows(excursion.depth))])


def _likeness(values: Floats, lags_s: tuple[float, float]) -> Floats:
    """Return how well each window comes to resemble itself again, after it has ceased to."""
    rows = _windows((values / (np.abs(values).max() or 1.0)).astype(np.float32))
    first, last = (round(lag_s * COARSE_HZ) for lag_s in lags_s)
    size = fft.next_fast_len(rows.shape[1] + last, real=True)
    alike = fft.irfft(np.abs(fft.rfft(rows - rows.mean(axis=1, keepdims=True), size)) ** 2, size)
    alike = alike[:, :last]
    again = alike * (np.minimum.accumulate(alike, axis=1) < 0)
    return np.asarray(again[:, first:].max(axis=1) / (alike[:, 0] + 1e-30), np.float64)

"""Whether a sensor is still on the body. A pulse or a breathing rhythm proves that it is."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from pneumo.analysis import envelope, extremes
from pneumo.analysis.envelope import COARSE_HZ, SECOND
from pneumo.analysis.evidence import (
    BREATH_S,
    LONGEST_UNPROVED_S,
    SLOWEST_BREATH_S,
    STOPPED,
    TWO_BREATHS_S,
    WIDE_S,
)
from pneumo.analysis.evidence.baseline import LARGEST
from pneumo.analysis.evidence.effort import FAINTEST
from pneumo.analysis.evidence.trace import Trace
from pneumo.analysis.spans import Spans
from pneumo.analysis.ventilation import WINDOW_S
from pneumo.arrays import Bools, Floats, median, quantile, ratio, runs
from pneumo.recording import Channel

# Signs of life are sought in windows of a minute, each this much later than the one before.
_HOP_S = SLOWEST_BREATH_S
_PROOF_WINDOWS = round((LONGEST_UNPROVED_S - WINDOW_S) / _HOP_S) + 1
# A signal repeats if it correlates this well with itself. Drifting noise reaches 0.3.
REPEATS = 0.36
# Uneven breaths still come back to one level, within this share of their depth. Noise does not.
RETURNS = 0.11
# Breaths between apneas come in bursts, this many times as deep as the rest. Noise is even.
BURSTS = 2.5
# Swings this large beside the nearest half hour of breathing are uneven breaths or movement.
LIVELY_SHARE = 0.6
# Lungs rest no further below and above their usual level than this many breaths.
CAPACITY = (-2.5, 10.0)


def lifeless(trace: Trace, raw: Channel | None, missing: Spans) -> Spans:
    """Return the long stretches with no sign of breathing, no pulse and no swing of usual size.

    `raw` is the channel with its cardiac wave, or None if its samples are too slow to show one.
    `missing` is the time in which it has no samples.
    """
    if len(trace) < LONGEST_UNPROVED_S * COARSE_HZ:
        return Spans.of()
    depths = quantile(_windows(trace.depth)[:, ::SECOND], LARGEST)
    starts_s = _HOP_S * np.arange(len(depths), dtype=np.float64)
    present = missing.overlap_s(starts_s, starts_s + WINDOW_S) < _HOP_S
    rhythm = _rhythm(trace)

    # The size of a breath is learnt from the most rhythmic time, which no noise can pass for.
    repeats = np.where(present, _mean(rhythm, present), 0)
    if repeats.max() > REPEATS:
        living = repeats > (REPEATS + repeats.max()) / 2
        nearest = envelope.running_median(depths[living], WIDE_S // _HOP_S)
        lively = LIVELY_SHARE * envelope.held(nearest, starts_s[living], len(trace))
    else:
        # With no breathing to compare with, only a much longer time says that there is none.
        lively = np.full(len(trace), np.inf if len(trace) > WIDE_S / 3 * COARSE_HZ else 0.0)
    small = present & (depths < envelope.at(lively, starts_s))
    small = ndimage.binary_opening(small, np.ones(_PROOF_WINDOWS, bool))
    doubtful = small & (_mean(rhythm, small) < REPEATS)
    if doubtful.any():
        doubtful &= _mean(_wander(trace), small) > RETURNS
        bursts = ratio(depths, median(_windows(trace.depth)[:, ::SECOND]), 1.0)
        doubtful &= _mean((bursts > BURSTS).astype(np.float64), small) < REPEATS
    if doubtful.any() and raw is not None:
        doubtful &= _mean(_pulse(trace, raw), small) < REPEATS
    # A stretch is judged as a whole, so that a chance rhythm in noise does not split it.
    first, last = runs(small)
    gone = np.array([median(1.0 * doubtful[a:b]) for a, b in zip(first, last, strict=True)]) > 0
    # The windows are coarse, so the edges are where the breaths stop and start.
    core = Spans.of(starts_s[first[gone]], starts_s[last[gone] - 1] + WINDOW_S).widened(-_HOP_S)
    quiet = envelope.where(trace.depth < lively) | core
    return quiet[quiet.touches(core)]


def rhythmic(trace: Trace) -> Spans:
    """Return when the breathing of the minutes around repeats itself."""
    if len(trace) < LONGEST_UNPROVED_S * COARSE_HZ:
        return Spans.of()
    repeats = envelope.running_mean(_rhythm(trace), _PROOF_WINDOWS) > REPEATS
    starts_s = _HOP_S * np.flatnonzero(repeats)
    return Spans.of(starts_s, starts_s + WINDOW_S)


def detached(pause_s: tuple[float, float], trace: Trace, raw: Channel, breath: float) -> bool:
    """Tell whether the sensor, and not the breathing, stopped from one time to the other.

    It did if the signal lies further off than lungs go, or has lost its cardiac wave. A pause at
    an end of the recording shows less: it needs a pulse at the start, and at the end must lie at
    the level of the breaths. `breath` is the usual depth, and `raw` still has its cardiac wave.
    """
    start_s, end_s = pause_s
    first_s, last_s = np.floor(max(start_s - SLOWEST_BREATH_S, 0)), end_s + SLOWEST_BREATH_S
    cleaned = trace.whole[envelope.samples(first_s, last_s)]
    inside = envelope.samples(start_s - first_s, end_s - first_s)
    opens, closes = inside.start < SECOND, len(cleaned) - inside.stop < SECOND
    sides = [cleaned[: inside.start]] * (not opens) + [cleaned[inside.stop :]] * (not closes)
    above = np.array([median(cleaned[inside]) - median(side) for side in sides]) / breath
    low, high = (-1, 1) if closes else CAPACITY
    displaced = ((above < low) | (above > high)).all()

    part = raw.values[round(first_s * raw.rate_hz) : round(last_s * raw.rate_hz)]
    whole = envelope.coarse(part, raw.rate_hz, len(cleaned))
    pulse, left = (median(envelope.pulse_height(x)) for x in (whole - cleaned, whole[inside]))
    pulseless = left < STOPPED * pulse if pulse > FAINTEST * breath else opens
    return bool(displaced or pulseless)


def _rhythm(trace: Trace) -> Floats:
    """Score each window. The flow is evened out, or a few deep breaths would drown the rest."""
    flow = np.gradient(trace.breathing)
    return _likeness(ratio(flow, envelope.moving_rms(flow, TWO_BREATHS_S), 0.0))


def _pulse(trace: Trace, raw: Channel) -> Floats:
    """Score each window: a pulse repeats, or follows the wave that cardiac removal drew."""
    whole = envelope.coarse(raw.values, raw.rate_hz)
    quick, wave = np.gradient(whole - trace.breathing), np.gradient(whole - trace.whole)
    follows = _windows(envelope.correlation(quick, wave, TWO_BREATHS_S)).mean(axis=1)
    # Any narrow band of noise repeats for a cycle or two.
    return np.asarray(np.maximum(follows, _likeness(quick, BREATH_S)))


def _windows(values: Floats) -> Floats:
    return sliding_window_view(values, round(WINDOW_S) * SECOND)[:: _HOP_S * SECOND]


def _mean(values: Floats, among: Bools) -> Floats:
    """Average over the chosen windows nearby."""
    return envelope.running_mean(np.where(among, values, np.nan), _PROOF_WINDOWS)


def _wander(trace: Trace) -> Floats:
    """Return how far the steadier of the two envelopes shifts from swing to swing, beside depth."""
    floor = extremes.floor(trace.breathing, envelope.frame(TWO_BREATHS_S))
    clear = np.where(trace.depth > 2 * trace.noise, trace.depth, 0.0)
    shifts = (
        ratio(np.abs(np.roll(line, round(TWO_BREATHS_S * SECOND)) - line), clear, 1.0)
        for line in (floor, floor + trace.depth)
    )
    return np.asarray(np.minimum(*(median(_windows(shift)[:, ::SECOND]) for shift in shifts)))


def _likeness(values: Floats, least_lag_s: float = 0) -> Floats:
    """Return how well each window comes to resemble itself again, after it has ceased to."""
    rows, lags = _windows(values.astype(np.float32)), SLOWEST_BREATH_S * SECOND
    size = fft.next_fast_len(rows.shape[1] + lags, real=True)
    power = np.abs(fft.rfft(rows - rows.mean(axis=1, keepdims=True), size)) ** 2
    alike = fft.irfft(power, size)[:, :lags]
    again = alike * (np.minimum.accumulate(alike, axis=1) < 0)
    return ratio(again[:, round(least_lag_s * SECOND) :].max(axis=1), alike[:, 0], 0.0)

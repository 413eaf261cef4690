"""Resampling, smoothing and calculus on signals with gaps. No function here delays a signal."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal as dsp

from pneumo.arrays import Floats, runs

# The Savitzky-Golay frame with which Seppä (2010) turns volume into flow.
FLOW_FRAME_S = 0.25
NOISE_ORDER = 4
# Half the length of the resampling kernel, in samples of the lower rate.
_KERNEL_REACH = 6
_LEAST_COLUMNS = 16
# Long arrays are taken in pieces that stay in the processor's cache.
_PIECE = 16384


def bridge_gaps(values: Floats) -> Floats:
    """Draw a straight line across each gap, so that a filter can run. All gap gives zeros."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    if missing.all():
        return np.zeros_like(values)
    starts, stops = runs(~missing)
    edges = np.column_stack([starts, stops - 1]).ravel()
    bridged = values.copy()
    bridged[missing] = np.interp(np.flatnonzero(missing), edges, values[edges])
    return bridged


def fill_from(values: Floats, stand_in: Floats) -> Floats:
    """Fill each gap with another signal, shifted and tilted so that it joins without a step."""
    return np.where(np.isnan(values), stand_in + bridge_gaps(values - stand_in), values)


def with_gaps_of(source: Floats, result: Floats) -> Floats:
    """Put the gaps of `source` back into `result`, in place."""
    result[np.isnan(source)] = np.nan
    return result


def resample(
    values: Floats, rate_hz: float, new_rate_hz: float, length: int | None = None
) -> Floats:
    """Return the signal at another rate, without aliasing. Sample 0 stays at time 0.

    A new sample is NaN if any old one within half a step of it is. `length` defaults to the same
    duration; samples beyond the end of the signal are NaN.
    """
    ratio = new_rate_hz / rate_hz
    covered = int(np.ceil(len(values) * ratio - 1e-6))
    length = covered if length is None else length
    count = min(length, covered)
    if ratio == 1 or len(values) < 2:
        return _filled(values[:count].copy() if ratio == 1 else values.repeat(count), length)
    bridged = bridge_gaps(values)
    result = _filled(_resample_whole(bridged, ratio, count), length)
    if bridged is not values:
        starts, stops = runs(np.isnan(values))
        first = np.minimum(np.ceil((starts - 0.5) * ratio), np.round(starts * ratio))
        last = np.maximum(np.floor((stops - 0.5) * ratio), np.round((stops - 1) * ratio))
        for start, stop in zip(first.astype(int), last.astype(int) + 1, strict=True):
            result[max(start, 0) : stop] = np.nan
    return result


def _filled(values: Floats, length: int) -> Floats:
    if len(values) < length:
        return np.append(values, np.full(length - len(values), np.nan))
    return values.astype(np.float64, copy=False)


def _resample_whole(values: Floats, ratio: float, count: int) -> Floats:
    fraction = Fraction(ratio).limit_denominator(max(128, int(2 / ratio)))
    if abs(fraction / ratio - 1) < 1e-12:
        return _polyphase(values, fraction.numerator, fraction.denominator)[:count]
    # No small fraction fits: filter onto a fine grid, on which straight lines lose little.
    if ratio < 1:
        down = max(1, int(1 / (4 * ratio)))
        up = max(1, int(np.ceil(4 * ratio * down)))
        fine = _polyphase(values, up, down, band=up / ratio)
    else:
        up, down = 8, 1
        fine = _polyphase(values, up, down)
    return np.asarray(np.interp(np.arange(count) * (up / down / ratio), np.arange(len(fine)), fine))


def _polyphase(values: Floats, up: int, down: int, band: float | None = None) -> Floats:
    """Resample block by block with one matrix, which takes half the time of `resample_poly`."""
    band = band or max(up, down)
    if band == 1:
        return values.copy()
    weights, block = _weights(up, down, band)
    reach = (len(weights) - block) // 2
    result = np.empty((-(-len(values) // block), weights.shape[1]))
    rows = 4 * _PIECE // len(weights) + 1
    for row in range(0, len(result), rows):
        out = result[row : row + rows]
        piece = _cut(values, row * block - reach, (row + len(out)) * block + reach)
        windows = sliding_window_view(piece, len(weights))[::block]
        # Taking each window's level off keeps a flat signal exactly flat.
        np.matmul(windows - windows[:, :1], weights, out=out)
        out += windows[:, :1]
    return result.ravel()[: -(-len(values) * up // down)]


@lru_cache(maxsize=16)
def _weights(up: int, down: int, band: float) -> tuple[Floats, int]:
    """Return the matrix that resamples a block with its margins, and the length of that block."""
    half = int(_KERNEL_REACH * band)
    kernel = np.pad(dsp.firwin(2 * half + 1, 1 / band, window=("kaiser", 7.0)), 1)
    block, reach = down * -(-_LEAST_COLUMNS // up), -(-half // up)
    lags = down * np.arange(block * up // down) - up * np.arange(-reach, block + reach)[:, None]
    weights = kernel.take(lags + half + 1, mode="clip")
    # Unequal gains would turn a large offset, such as 500 ohm, into a ripple.
    return weights / weights.sum(axis=0), block


def _cut(values: Floats, start: int, stop: int) -> Floats:
    """Return a stretch that may reach past the ends, where it is mirrored as in `extend`."""
    piece, beyond = values[max(start, 0) : stop], (max(-start, 0), max(stop - len(values), 0))
    return np.pad(piece, beyond, mode="reflect", reflect_type="odd") if any(beyond) else piece


def sample_at(values: Floats, at: Floats) -> Floats:
    """Interpolate at fractional samples. Unlike np.interp this needs no search."""
    if len(values) < 2:
        return np.full(at.shape, np.nan)
    places, result = at.reshape(-1), np.empty(at.size, np.result_type(values, at))
    for first in range(0, at.size, _PIECE):
        part = places[first : first + _PIECE]
        left = np.maximum(np.minimum(part.astype(np.intp), len(values) - 2), 0)
        low, high = values.take(left, mode="clip"), values[1:].take(left, mode="clip")
        out = np.subtract(high, low, out=result[first : first + _PIECE])
        out *= part - left
        out += low
    return result.reshape(at.shape)


def extend(values: Floats, count: int) -> Floats:
    """Add `count` samples at each end, mirrored through the end point to keep level and slope."""
    return np.pad(values, count, mode="reflect", reflect_type="odd")


def low_pass(values: Floats, rate_hz: float, cutoff_hz: float, order: int = 4) -> Floats:
    """Run a Butterworth filter both ways, so that the gain at `cutoff_hz` is one half."""
    if len(values) < 2 or cutoff_hz >= 0.49 * rate_hz:
        return values.copy()
    sections = dsp.butter(order, cutoff_hz, fs=rate_hz, output="sos")
    padding = min(len(values) - 1, int(3 * rate_hz / cutoff_hz))
    return with_gaps_of(values, dsp.sosfiltfilt(sections, bridge_gaps(values), padlen=padding))


def convolve(values: Floats, kernel: Floats) -> Floats:
    """Apply a centred kernel of odd length."""
    if len(values) == 0:
        return values.copy()
    padded = extend(bridge_gaps(values), len(kernel) // 2)
    apply = np.convolve if len(kernel) < 32 else dsp.oaconvolve
    return with_gaps_of(values, apply(padded, kernel, mode="valid"))


def frame_length(frame_s: float, rate_hz: float, least: int = 3) -> int:
    """Return the odd number of samples that is nearest to a duration."""
    return max(least, 2 * int(frame_s * rate_hz / 2) + 1)


def derivative(volume: Floats, rate_hz: float, frame_s: float = FLOW_FRAME_S) -> Floats:
    """Return flow, in units a second, as the slope of a parabola fitted around each sample."""
    length = frame_length(frame_s, rate_hz)
    return convolve(volume, dsp.savgol_coeffs(length, 2, deriv=1, delta=1 / rate_hz))


def noise_sizes(rows: Floats) -> Floats:
    """Return values along the last axis whose median is the deviation of white noise in it.

    They are a fourth difference, in which breathing has next to nothing.
    """
    return np.asarray(np.abs(np.diff(rows, NOISE_ORDER)) / (0.6745 * 70**0.5))


def integrate(flow: Floats, rate_hz: float) -> Floats:
    """Return volume by the trapezoid rule. It stands still across a gap."""
    steps = np.nan_to_num((flow[1:] + flow[:-1]) / (2 * rate_hz))
    return with_gaps_of(flow, np.concatenate([[0.0], np.cumsum(steps)])[: len(flow)])


def volume_from_flow(flow: Floats, rate_hz: float) -> Floats:
    """Integrate airflow, less the slow offset that every flow sensor has."""
    if np.isnan(flow).all():
        return flow.copy()
    volume = integrate(flow - np.nanmean(flow), rate_hz)
    return volume - low_pass(volume, rate_hz, 0.01, order=2)

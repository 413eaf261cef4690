"""How far a breathing signal swings in a moving window. Quality and events both rest on this."""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy import ndimage

from pneumo.analysis import extremes
from pneumo.analysis.filters import bridge_gaps, frame_length, resample
from pneumo.analysis.spans import Spans
from pneumo.arrays import Bools, Floats, Ints

# Enough for 120 breaths a minute, and the rate of Mäntylä's index.
COARSE_HZ = 10.0
# Samples in a second, for what is judged only once a second.
SECOND = round(COARSE_HZ)
# A sine's peak-to-peak height in standard deviations.
SINE_HEIGHT = 2 * 2**0.5


def coarse(values: Floats, rate_hz: float, length: int | None = None) -> Floats:
    """Return the signal at COARSE_HZ about its mean, with straight lines across its gaps."""
    whole = bridge_gaps(resample(bridge_gaps(values), rate_hz, COARSE_HZ, length))
    whole -= whole.mean() if len(whole) else 0.0
    return whole


def frame(window_s: float) -> int:
    return frame_length(window_s, COARSE_HZ)


def moving_mean(values: Floats, window_s: float) -> Floats:
    return np.asarray(ndimage.uniform_filter1d(values, frame(window_s)))


def moving_rms(values: Floats, window_s: float) -> Floats:
    return np.sqrt(np.maximum(moving_mean(values * values, window_s), 0.0))


def moving_range(values: Floats, window_s: float) -> Floats:
    size = frame(window_s)
    return extremes.highest(values, size) - extremes.lowest(values, size)


def running_quantile(values: Floats, count: int, quantile: float, center: bool = True) -> Floats:
    """Return a quantile of the `count` values around, or up to, each; NaN is skipped."""
    window = pd.Series(values).rolling(count, center=center, min_periods=1)
    return window.quantile(quantile).to_numpy(dtype=np.float64)


def running_median(values: Floats, count: int) -> Floats:
    return running_quantile(values, count, 0.5)


def running_mean(values: Floats, count: int) -> Floats:
    """Return the mean of the `count` values around each; NaN is skipped."""
    return pd.Series(values).rolling(count, center=True, min_periods=1).mean().to_numpy(np.float64)


def held(values: Floats, at_s: Floats | Ints, length: int) -> Floats:
    """Spread values known at the times `at_s` over `length` coarse samples. NaN is skipped."""
    known = ~np.isnan(values)
    if not known.any():
        return np.full(length, np.nan)
    return np.asarray(np.interp(np.arange(length) / COARSE_HZ, at_s[known], values[known]))


def at(values: Floats, time_s: Floats) -> Floats:
    """Return the coarse sample at each time."""
    return values.take(np.rint(time_s * COARSE_HZ).astype(np.int64), mode="clip")


def where(mask: Bools) -> Spans:
    return Spans.where(mask, COARSE_HZ)


def mean_in(values: Floats, start_s: Floats, end_s: Floats, among: Bools | bool = True) -> Floats:
    """Average the known coarse samples of each stretch. One with none gives NaN."""
    known = np.isfinite(values) & among
    first, last = np.rint(np.array([start_s, end_s]) * COARSE_HZ).astype(int).clip(0, len(values))
    # Of the sums between successive edges, every second one is a stretch.
    edges = np.column_stack([first, last]).ravel()
    total, count = (
        np.add.reduceat(np.append(x, 0.0), edges)[::2] * (last > first)
        for x in (np.where(known, values, 0.0), known)
    )
    return np.asarray(total / np.where(count > 0, count, np.nan))


def correlation(one: Floats, other: Floats, window_s: float) -> Floats:
    """Return how alike two coarse signals are in a moving window, from -1 to 1, drift aside."""
    first, second = Detrended(one, window_s), Detrended(other, window_s)
    spread = np.sqrt(first.variance) * np.sqrt(second.variance)
    return np.asarray(first.covariance(second) / np.where(spread > 0, spread, np.inf))


def pulse_height(values: Floats) -> Floats:
    """Return how far a coarse signal swings within two seconds, which hold a heartbeat."""
    return Detrended(values, 2.0).height


def samples(start_s: float, end_s: float) -> slice:
    return slice(max(0, round(start_s * COARSE_HZ)), max(0, round(end_s * COARSE_HZ)))


class Detrended:
    """A coarse signal less the line fitted to each window.

    A high-pass filter would smear breaths into the apnea next to them; this does not.
    """

    def __init__(self, values: Floats, window_s: float) -> None:
        self._values, self._window_s = values, window_s
        ramp = np.arange(frame(window_s)) - frame(window_s) // 2
        self._mean = moving_mean(values, window_s)
        self._tilt = ndimage.correlate1d(values, ramp / (len(ramp) * ramp.std()))

    def covariance(self, other: "Detrended") -> Floats:
        product = moving_mean(self._values * other._values, self._window_s)
        return np.asarray(product - self._mean * other._mean - self._tilt * other._tilt)

    @cached_property
    def variance(self) -> Floats:
        return np.maximum(self.covariance(self), 0.0)

    @property
    def height(self) -> Floats:
        """The peak-to-peak height of a sine with this variance."""
        return np.asarray(SINE_HEIGHT * np.sqrt(self.variance))

"""How far a breathing signal swings in a moving window. Quality and events both rest on this."""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy import ndimage

from pneumo.analysis import extremes
from pneumo.analysis.filters import bridge_gaps, frame_length, resample
from pneumo.arrays import Floats

# Enough for 120 breaths a minute, and the rate of Mäntylä's index.
COARSE_HZ = 10.0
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

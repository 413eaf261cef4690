"""The copy of the impedance on which the cardiac methods work."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from pneumo.analysis.filters import bridge_gaps, frame_length, resample
from pneumo.arrays import Bools, Floats

# This holds ten harmonics of a resting heart.
_WORK_HZ = 25.0
_FLAT_S = 0.2
# A step under this share of the median step is no movement.
_STILL = 0.02


@dataclass(frozen=True, eq=False)
class Work:
    """`values` run from 0 to 1, which stand for `low` and `low + span`, and bridge every gap."""

    values: Floats
    rate_hz: float
    missing: Bools
    low: float
    span: float

    @classmethod
    def of(cls, impedance: Floats, rate_hz: float) -> "Work | None":
        """Return None for a signal that is flat, or too short to hold two beats."""
        work_hz = rate_hz / max(1, int(rate_hz / _WORK_HZ))
        gapped = impedance if work_hz == rate_hz else resample(impedance, rate_hz, work_hz)
        values = bridge_gaps(gapped)
        if len(values) < 2 * work_hz:
            return None
        low, span = float(values.min()), float(np.ptp(values))
        if span <= 1e-12 * abs(low):
            return None
        return cls((values - low) / span, work_hz, np.isnan(gapped), low, span)

    @property
    def duration_s(self) -> float:
        return len(self.values) / self.rate_hz

    def usable(self) -> Bools:
        """Mark what can hold a cardiac wave: no gap, and not standing still as in clipping."""
        steps = np.abs(np.diff(self.values, prepend=np.inf))
        still = steps <= _STILL * np.median(steps[1 :: len(steps) // 10_000 + 1])
        size = frame_length(_FLAT_S, self.rate_hz)
        flat = ndimage.maximum_filter1d(ndimage.minimum_filter1d(still, size), size + 2)
        return np.asarray(~flat & ~self.missing)

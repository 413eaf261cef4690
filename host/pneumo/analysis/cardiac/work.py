"""The copy of the impedance on which the cardiac methods work."""

from dataclasses import dataclass

import numpy as np

from pneumo.analysis.filters import bridge_gaps, frame_length, resample
from pneumo.analysis.spans import Spans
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
        scaled = values - low
        scaled /= span
        return cls(scaled, work_hz, np.isnan(gapped), low, span)

    @property
    def duration_s(self) -> float:
        return len(self.values) / self.rate_hz

    def usable(self) -> Bools:
        """Mark what can hold a cardiac wave: no gap, and not standing still as in clipping."""
        steps = np.diff(self.values)
        np.abs(steps, out=steps)
        still = steps <= _STILL * np.median(steps[:: len(steps) // 10_000 + 1])
        flats = Spans.where(still, 1.0).lasting(frame_length(_FLAT_S, self.rate_hz))
        # Step i leads to sample i + 1, and a sample on each side goes with the flat.
        flat = Spans.of(flats.start_s, flats.end_s + 2).mask(len(self.values), 1.0)
        return np.asarray(~flat & ~self.missing)

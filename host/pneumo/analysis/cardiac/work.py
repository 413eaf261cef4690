"""The copy of the impedance on which the cardiac methods work."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from pneumo.analysis.filters import bridge_gaps, frame_length, resample
from pneumo.analysis.spans import Spans
from pneumo.arrays import Bools, Floats, Ints

# This holds ten harmonics of a resting heart.
_WORK_HZ = 25.0
_FLAT_S, _LONGEST_BEAT_S = 0.2, 2.5
_NEAR_RAIL = 0.05
# A step under this share of the median step in the minutes around it is no movement.
_STILL = 0.02
_AROUND_S, _EVERY_S = 600.0, 3.0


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

    def flat(self) -> Bools:
        """Mark where the signal stands still, as in clipping, and so holds no cardiac wave."""
        steps = np.diff(self.values)
        np.abs(steps, out=steps)
        each = round(_EVERY_S * self.rate_hz)
        usual = ndimage.median_filter(steps[::each], round(_AROUND_S / _EVERY_S))
        still = steps <= (_STILL * usual).repeat(each)[: len(steps)]
        flats = Spans.where(still & ~self.missing[1:], 1.0)
        flats = flats.lasting(frame_length(_FLAT_S, self.rate_hz))
        # Step i leads to sample i + 1, and a sample on each side goes with the flat.
        start, end = flats.start_s.astype(np.int64), flats.end_s + 2
        # In an apnea a chest is still between two beats too, but neither for long nor at a rail.
        stuck = (end - start > _LONGEST_BEAT_S * self.rate_hz) | self._at_rail(start + 1, each)
        return Spans.of(start[stuck], end[stuck]).mask(len(self.values), 1.0)

    def _at_rail(self, samples: Ints, each: int) -> Bools:
        """Tell which samples are about the highest or lowest of the minutes around them."""
        blocks, size = np.arange(0, len(self.values), each), round(_AROUND_S / _EVERY_S)
        top = ndimage.maximum_filter1d(np.maximum.reduceat(self.values, blocks), size)
        bottom = ndimage.minimum_filter1d(np.minimum.reduceat(self.values, blocks), size)
        top, bottom, level = top[samples // each], bottom[samples // each], self.values[samples]
        return np.asarray(np.minimum(top - level, level - bottom) <= _NEAR_RAIL * (top - bottom))

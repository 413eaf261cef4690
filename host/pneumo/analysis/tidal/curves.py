"""Each breath's volume and flow on a common grid, so that all breaths are measured at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pneumo.analysis.filters import FLOW_FRAME_S, derivative, sample_at
from pneumo.arrays import Bools, Floats, as_signal, ratio
from pneumo.recording import Breaths

POINTS = 51
_MOST_AVERAGED = 1000
# The frame of the derivative is shortened to this share of a breath, for fast breathing.
_FRAME_SHARE = 0.1
_LIFT = 4.0


@dataclass(frozen=True, eq=False)
class Limb:
    """Inspirations or expirations: a row a breath, a column for each equal step of time.

    Volume counts what has moved since the limb began, and flow is positive, in both directions.
    """

    volume: Floats
    flow: Floats
    duration_s: Floats

    @property
    def moved(self) -> Floats:
        return self.volume[:, -1]

    def __getitem__(self, chosen: Bools) -> "Limb":
        return Limb(self.volume[chosen], self.flow[chosen], self.duration_s[chosen])

    def reaching(self, shares: Floats) -> Floats:
        """Return the fractional column at which each of the rising shares has moved."""
        rows, columns = self.volume.shape
        at = self._after(shares, np.arange(self.volume.size, dtype=np.float64))
        return np.asarray(at - columns * np.arange(rows)[:, None])

    def flow_after(self, shares: Floats) -> Floats:
        """Return the flow at each of those moments: a row a breath, and a column a share."""
        return self._after(shares, self.flow.ravel())

    def _after(self, shares: Floats, values: Floats) -> Floats:
        if not len(values):
            return np.empty((0, len(shares)))
        found = np.interp(self._progress[:, :1] + shares, self._progress.ravel(), values)
        found[~(self.moved > 0)] = np.nan
        return np.asarray(found)

    @cached_property
    def _progress(self) -> Floats:
        """The greatest share moved so far. Each row is lifted clear of the one before it, so that
        one interpolation serves them all."""
        shares = ratio(self.volume, self.moved[:, None])
        shares[:, 0] = 0
        np.fmax.accumulate(shares, axis=1, out=shares)
        np.minimum(shares, _LIFT - 1, out=shares)
        shares += _LIFT * np.arange(len(shares))[:, None]
        return shares


Limbs = tuple[Limb, Limb]


def cut_limbs(
    volume: Floats, rate_hz: float, breaths: Breaths, chosen: Bools | slice = slice(None)
) -> Limbs:
    """Return the inspirations and expirations. A breath held full belongs to inspiration."""
    volume = as_signal(volume, "volume")
    onset_s, peak_s, end_s = breaths.onset_s[chosen], breaths.peak_s[chosen], breaths.end_s[chosen]
    period_s = float(np.median(end_s - onset_s)) if len(peak_s) else np.inf
    flow = derivative(volume, rate_hz, min(FLOW_FRAME_S, _FRAME_SHARE * period_s))

    def moved(start_s: Floats, stop_s: Floats) -> Floats:
        levels = sample_evenly(volume, rate_hz, start_s, stop_s)
        levels -= levels[:, :1].copy()
        return levels

    out = -moved(peak_s, end_s)
    turn_s = peak_s + _held(out) * (end_s - peak_s)
    held = turn_s > peak_s
    out[held] = -moved(turn_s[held], end_s[held])
    flow_in = sample_evenly(flow, rate_hz, onset_s, turn_s)
    flow_out = -sample_evenly(flow, rate_hz, turn_s, end_s)
    return Limb(moved(onset_s, turn_s), flow_in, turn_s - onset_s), Limb(
        out, flow_out, end_s - turn_s
    )


def thinned(chosen: Bools) -> Bools:
    """Keep an even sample of a night's breaths: for an average it tells as much as all of them."""
    return np.asarray(
        chosen & ((np.cumsum(chosen) - 1) % (chosen.sum() // _MOST_AVERAGED + 1) == 0)
    )


def sample_evenly(
    values: Floats, rate_hz: float, start_s: Floats, stop_s: Floats, points: int = POINTS
) -> Floats:
    edges = np.column_stack([start_s, stop_s - start_s]) * rate_hz
    return sample_at(values, edges @ np.array([np.ones(points), np.linspace(0, 1, points)]))


def _held(out: Floats) -> Floats:
    """Return the share of each fall that passes before it truly starts; 0 for most breaths."""
    early, later = (_first_reaching(out, share * out[:, -1]) for share in (0.05, 0.2))
    # While flow grows steadily, four times the volume takes twice the time.
    start = 2 * early - later
    return np.where(start > later - early, start, 0) / (POINTS - 1)


def along(rows: Floats, at: Floats) -> Floats:
    """Interpolate each row at its own fractional column, or columns."""
    columns = at if at.ndim == 2 else at[:, None]
    left = np.fmin(np.fmax(np.floor(columns), 0), rows.shape[1] - 2)
    flat = rows.ravel()
    places = (left + rows.shape[1] * np.arange(len(rows), dtype=np.float64)[:, None]).astype(
        np.intp
    )
    low, high = flat.take(places, mode="clip"), flat[1:].take(places, mode="clip")
    high -= low
    high *= columns - left
    high += low
    return np.asarray(high).reshape(at.shape)


def _first_reaching(rows: Floats, level: Floats) -> Floats:
    """Return the fractional column at which each row first reaches its level."""
    after = np.maximum(np.argmax(rows >= level[:, None], axis=1), 1)
    low, high = (rows[np.arange(len(rows)), column] for column in (after - 1, after))
    return np.asarray(np.clip(ratio(level - low, high - low), 0, 1) + (after - 1))


def fit_lines(x: Floats, rows: Floats) -> tuple[Floats, Floats, Floats]:
    """Return slope, intercept and correlation of each row against x."""
    dx, mean = x - x.mean(), rows.mean(axis=1)
    slope = rows @ dx / (dx @ dx)
    return slope, mean - slope * x.mean(), ratio(slope * x.std(), rows.std(axis=1))

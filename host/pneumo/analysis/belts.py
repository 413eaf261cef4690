"""Belts together: their weighted sum, their phase angle, and the ribcage's share."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pneumo.analysis import envelope
from pneumo.analysis.envelope import SECOND
from pneumo.analysis.evidence import NEAR_S
from pneumo.analysis.evidence.effort import synchrony
from pneumo.analysis.evidence.trace import Trace
from pneumo.analysis.filters import bridge_gaps
from pneumo.analysis.spans import Spans
from pneumo.arrays import Floats
from pneumo.recording import Breaths, Channel

# The belts are weighed over this long: a belt's gain changes for good, but its share of the
# breathing only for a while.
BALANCE_S = 601
# Belts this alike, and this deep beside the breaths around, are in ordinary breathing.
IN_PHASE = 0.3
ACTIVE = 0.3
_POINTS = 32


def weigh(traces: Mapping[str, Trace], lost: Mapping[str, Spans]) -> dict[str, Floats]:
    """Return for each belt a weight a second that gives it the same say, whatever its gain.

    `lost` is when each cannot be used. The weighted belts are in the mean of their units.
    """
    depths = np.array([trace.depth[::SECOND] for trace in traces.values()])
    count = depths.shape[1]
    depths[np.array([lost[role].mask(count, 1.0) for role in traces]) | (depths <= 0)] = np.nan
    present = np.isfinite(depths)
    large = np.array([envelope.running_quantile(row, NEAR_S, 0.75) for row in depths])
    ordinary = ((depths > ACTIVE * large) | ~present).all(axis=0) & (present.sum(axis=0) > 1)
    if {"thorax", "abdomen"} <= set(traces):
        together = synchrony(traces["thorax"], traces["abdomen"])[::SECOND] > IN_PHASE
        ordinary &= together | (envelope.running_mean(together.astype(np.float64), BALANCE_S) < 0.1)
    logs = pd.DataFrame(np.where(ordinary, np.log(depths), np.nan).T)
    shares = logs.sub(logs.mean(axis=1), axis=0).rolling(BALANCE_S, 1, center=True).median()
    heights = np.exp(shares.ffill().bfill().fillna(0).to_numpy(np.float64).T)
    return dict(zip(traces, heights.mean(axis=0) / heights, strict=True))


def add_up(
    belts: Mapping[str, Channel], weights: Mapping[str, Floats], lost: Mapping[str, Spans]
) -> Floats:
    """Return the weighted sum of belts, in which the healthy ones make up for the `lost`.

    The changes are added and not the levels, so a new weight or a lost belt makes no step.
    """
    first = next(iter(belts.values()))
    time_s, count = first.time_s, len(first.values)
    if not count:
        return first.values
    total, present, start = np.zeros(count), np.zeros(count), 0.0
    for role, belt in belts.items():
        values, used = bridge_gaps(belt.values), ~lost[role].mask(count, belt.rate_hz)
        weight = np.interp(time_s, np.arange(len(weights[role])), weights[role])
        total += used * weight * np.diff(values, prepend=values[:1])
        present += used
        start += weight[0] * values[0]
    summed = start + np.cumsum(total * len(belts) / np.maximum(present, 1))
    return np.where(np.isnan([belt.values for belt in belts.values()]).all(axis=0), np.nan, summed)


def phase_and_share(thorax: Channel, abdomen: Channel, breaths: Breaths) -> tuple[Floats, Floats]:
    """Return each breath's phase angle, 0 to 180 degrees, and the ribcage's share of it, 0 to 1.

    Both come from the first harmonic of each belt over the breath, which noise hardly moves. The
    share is one of volume only if the belts have the same gain.
    """
    ribcage, belly = _first_harmonic(thorax, breaths), _first_harmonic(abdomen, breaths)
    both = np.abs(ribcage) + np.abs(belly)
    angle_deg = np.degrees(np.abs(np.angle(ribcage * belly.conj())))
    moving = np.minimum(np.abs(ribcage), np.abs(belly)) > 0
    return np.where(moving, angle_deg, np.nan), np.abs(ribcage) / np.where(both > 0, both, np.nan)


def _first_harmonic(belt: Channel, breaths: Breaths) -> NDArray[np.complex128]:
    share = np.linspace(0.0, 1.0, _POINTS + 1)
    time_s = breaths.onset_s[:, None] + np.outer(breaths.end_s - breaths.onset_s, share)
    rows = np.interp(time_s, belt.time_s, belt.values) if len(breaths) else time_s
    rows -= rows[:, :1] + (rows[:, -1:] - rows[:, :1]) * share
    return np.asarray(rows[:, :-1] @ np.exp(-2j * np.pi * share[:-1]))

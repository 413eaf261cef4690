"""The choice of similar breaths, and their flow-volume loop averaged by angle."""

from dataclasses import dataclass

import numpy as np

from pneumo.analysis.tidal.curves import Limbs, along, cut_limbs, thinned
from pneumo.arrays import Bools, Floats, median, quantile, ratio
from pneumo.recording import Breaths
from pneumo.recording.display import Brief

LEAST_BREATHS = 4
_LEAST_CORRELATION = 0.9
_MOST_RATIO = 1.5
_GROUP_S = 300.0
_ANGLES = 100


@dataclass(frozen=True, eq=False)
class Loop(Brief):
    """A closed curve, inspiration first. Flow is positive on inspiration.

    Volume runs from 0 to the median tidal volume. `flow_low` and `flow_high`, with `volume_low`
    and `volume_high`, are the curves of the first and third quartile along each ray.
    """

    volume: Floats
    flow: Floats
    volume_low: Floats
    flow_low: Floats
    volume_high: Floats
    flow_high: Floats
    breaths: int


def similar_breaths(
    volume: Floats, rate_hz: float, breaths: Breaths, valid: Bools | None = None
) -> Bools:
    """Mark the valid breaths that resemble the median breath of their five minutes.

    Their flow correlates with it at 0.9 or more, and their size and duration are within a factor
    of 1.5. Where fewer than four breaths do, none is marked.
    """
    valid = np.ones(len(breaths), bool) if valid is None else np.asarray(valid, bool)
    similar = np.zeros(len(breaths), bool)
    if valid.sum() >= LEAST_BREATHS:
        similar[valid] = similar_limbs(cut_limbs(volume, rate_hz, breaths, valid))
    return similar


def similar_limbs(limbs: Limbs, valid: Bools | bool = True) -> Bools:
    """As `similar_breaths`, for breaths that have been cut already."""
    breath_in, out = limbs
    shapes = np.hstack([breath_in.flow[:, ::2], -out.flow[:, ::2]])
    shapes -= shapes.mean(axis=1, keepdims=True)
    shapes = ratio(shapes, np.sqrt(np.vecdot(shapes, shapes))[:, None])
    sizes = np.column_stack([breath_in.moved, out.moved, breath_in.duration_s + out.duration_s])
    usable = np.flatnonzero(valid & ~np.isnan(shapes[:, 0]) & (sizes > 0).all(axis=1))
    similar = np.zeros(len(shapes), bool)
    groups = max(1, round(sizes[usable, 2].sum() / _GROUP_S))
    for group in np.array_split(usable, groups):
        if len(group) >= LEAST_BREATHS:
            similar[group] = _alike(shapes[group], sizes[group])
    return similar


def _alike(shapes: Floats, sizes: Floats) -> Bools:
    typical = median(shapes, axis=0)
    alike: Bools = shapes @ typical >= _LEAST_CORRELATION * np.linalg.norm(typical)
    alike &= (np.abs(np.log(sizes / median(sizes, axis=0))) <= np.log(_MOST_RATIO)).all(axis=1)
    return np.asarray(alike & (alike.sum() >= LEAST_BREATHS))


def average_loop(volume: Floats, rate_hz: float, breaths: Breaths, chosen: Bools) -> Loop | None:
    """Average the chosen breaths along 100 rays a limb. None if they are fewer than four."""
    chosen = np.asarray(chosen, bool)
    if chosen.sum() < LEAST_BREATHS:
        return None
    return loop_of(cut_limbs(volume, rate_hz, breaths, thinned(chosen)))


def loop_of(limbs: Limbs) -> Loop | None:
    """As `average_loop`, for breaths that have been chosen and cut already."""
    whole = np.all([(limb.moved > 0) & (limb.flow.max(axis=1) > 0) for limb in limbs], axis=0)
    if whole.sum() < LEAST_BREATHS:
        return None
    size = np.median(limbs[0].moved[whole])
    angles = np.linspace(0, np.pi, _ANGLES)
    volumes, flows = [], []
    for limb, sign in zip(limbs, (1, -1), strict=True):
        peak = limb.flow[whole].max(axis=1, keepdims=True)
        x = np.clip(limb.volume[whole] / limb.moved[whole, None], 0, 1) - 0.5
        radii = _radii(x, np.maximum(limb.flow[whole] / peak, 0), angles)
        curves = np.vstack(
            [radii.mean(axis=0), *(quantile(radii, q, axis=0) for q in (0.25, 0.75))]
        )
        volumes.append(size * (0.5 - sign * curves * np.cos(angles)))
        flows.append(sign * np.median(peak) * curves * np.sin(angles))
    v, f = np.hstack(volumes), np.hstack(flows)
    return Loop(v[0], f[0], v[1], f[1], v[2], f[2], int(whole.sum()))


def _radii(x: Floats, y: Floats, angles: Floats) -> Floats:
    """Return each curve's distance from the middle of the volume axis along each ray."""
    y[:, [0, -1]] = 0
    # Noise can turn a curve back; a ray then takes its first crossing.
    turned = np.maximum.accumulate(np.arctan2(y, -x), axis=1)
    # Each row is lifted clear of the one before, so that one interpolation serves them all.
    rows = np.arange(len(x))[:, None]
    at = np.interp(angles + 4 * rows, (turned + 4 * rows).ravel(), np.arange(x.size))
    return along(np.hypot(x, y), at - rows * x.shape[1])

"""The shape of each breath, and what the valid ones look like taken together."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pneumo.analysis import tidal
from pneumo.analysis.spans import Spans
from pneumo.analysis.tidal.curves import cut_limbs, thinned
from pneumo.analysis.tidal.indices import index_limbs
from pneumo.analysis.tidal.loops import loop_of, similar_limbs
from pneumo.analysis.variability import variability_of
from pneumo.pipeline.measurement import Measured

# Under this rate an expiration has too few samples to have a shape.
LOWEST_SHAPE_HZ = 5.0
# Indices that need only a breath's timing, and so survive clipping and a low sample rate.
_TIMING = ("ti_s", "te_s", "ti_te", "ti_ttot")
_SIZED = [name for name, unit in tidal.INDEX_UNITS.items() if "{v}" in unit]


@dataclass(frozen=True, eq=False)
class Shapes:
    indices: pd.DataFrame
    means: dict[str, Any]
    variability: dict[str, Any]
    loop: tidal.Loop | None
    course: pd.DataFrame


def describe_shapes(measured: Measured) -> Shapes:
    source, breaths, valid = measured.source, measured.breaths, measured.valid
    signal = source.volume.values, source.volume.rate_hz, breaths
    breath_in, out = limbs = cut_limbs(*signal)
    indices = index_limbs(limbs, *signal)
    slow = measured.signal.time_of(lambda one: one.sampled_hz < LOWEST_SHAPE_HZ)
    thermal = measured.signal.time_of(lambda one: one.name == "thermistor")
    twitches = measured.quality.kept.get("motion", Spans.of())
    marred = source.plateaus | source.health.short_gaps | twitches
    shapeless = measured.touched_by(marred | slow | thermal)
    for unknown, names in (
        (shapeless, [name for name in indices if name not in _TIMING]),
        (measured.touched_by(measured.signal.without_litres), _SIZED),
        (measured.touched_by(thermal), list(indices)),
    ):
        if unknown.any():
            indices.loc[unknown, names] = np.nan
    similar = similar_limbs(limbs, valid & indices["ptef"].notna().to_numpy())
    averaged = thinned(similar)
    return Shapes(
        indices,
        tidal.trimmed_means(indices, similar),
        variability_of(breaths, valid, out[thinned(valid & ~shapeless)]),
        loop_of((breath_in[averaged], out[averaged])),
        tidal.tidal_course(indices, breaths.peak_s, similar),
    )

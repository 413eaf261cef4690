"""The outline of a limb of the flow-volume loop, after Leonhardt et al. (Seppä 2014, table 3.2).

The thesis gives no formula for the likeness to a figure. Here it is the area that the limb and
the figure share, over the area that either covers.
"""

import numpy as np

from pneumo.analysis.tidal.curves import Limb
from pneumo.arrays import Floats, ratio

NAMES = (
    *("sphericity", "triangularity", "rectangularity"),
    *("line_0", "line_1", "parabola_0", "parabola_1", "parabola_2"),
)
_VOLUME = (np.arange(50) + 0.5) / 50


def outline(limb: Limb, peak_flow: Floats, volume_at_peak: Floats) -> dict[str, Floats]:
    """Measure flow against volume, both scaled to run over 0 to 1. The keys are NAMES."""
    curve = ratio(limb.flow_after(_VOLUME), peak_flow[:, None])
    apex = np.clip(volume_at_peak, _VOLUME[0], _VOLUME[-1])[:, None]
    figures = (
        2 * np.sqrt(_VOLUME * (1 - _VOLUME)),
        np.minimum(_VOLUME / apex, (1 - _VOLUME) / (1 - apex)),
        np.ones(len(_VOLUME)),
    )
    likeness = [
        np.clip(curve, 0, figure).sum(axis=1) / np.maximum(curve, figure).sum(axis=1)
        for figure in figures
    ]
    line, parabola = (
        np.linalg.pinv(np.vander(_VOLUME, terms, increasing=True)) @ curve.T for terms in (2, 3)
    )
    return dict(zip(NAMES, [*likeness, *line, *parabola], strict=True))

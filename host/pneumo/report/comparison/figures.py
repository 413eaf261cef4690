"""The charts of a comparison."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pneumo.agreement.measures import Pairs, expiratory_curve
from pneumo.agreement.minute_volume import RejectionCurve
from pneumo.agreement.pairing import Paired
from pneumo.analysis.spans import Spans
from pneumo.analysis.tidal import Loop
from pneumo.arrays import Floats
from pneumo.report.page.charts import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    Row,
    Spec,
    dots,
    figure,
    line,
    stacked,
)

_MOST_DOTS = 4000
_MOST_SAMPLES = 90_000
_MOST_SHADES = 200
_OWN, _TRUE = "pneumo", "spirometer"


def over_time(paired: Paired) -> Spec:
    """Show flow for the first hour that the spirometer covers, and volumes for all of it."""
    flow = paired.analysis.flow
    shown = np.flatnonzero(paired.overlap.mask(len(flow.values), flow.rate_hz))
    shown = np.arange(shown[0], min(shown[-1] + 1, shown[0] + _MOST_SAMPLES))
    time_s = flow.time_s[shown]
    gain = 1.0 if paired.litres else _gain(paired.flow)
    flows = [
        line(time_s, paired.reference.flow[shown], _TRUE, ORANGE, 2),
        line(time_s, gain * flow.values[shown], _OWN, BLUE, 1),
    ]
    # Artefact in rejected time would otherwise set the scale.
    reach = 1.2 * float(np.abs(paired.flow.reference).max())
    rows: list[Row] = [("Flow (L/s)", 220, flows, {"range": [-reach, reach]})]
    volumes, minutes = paired.quantities["tidal_volume_ml"], paired.minutes
    traces = [
        dots(volumes.time_s, volumes.reference, _TRUE, ORANGE, showlegend=False),
        dots(volumes.time_s, volumes.estimate, _OWN, BLUE, showlegend=False),
    ]
    if paired.litres:
        rows.append(("Tidal volume (mL)", 140, traces, {}))
    if len(minutes.time_s) > 1:
        valid = np.where(minutes.valid, minutes.estimate, np.nan)
        valid *= 1.0 if paired.litres else _gain(Pairs.of(minutes.time_s, valid, minutes.reference))
        traces = [
            line(minutes.time_s, minutes.reference, _TRUE, ORANGE, 2.5, showlegend=False),
            line(minutes.time_s, valid, _OWN, BLUE, showlegend=False),
        ]
        rows.append(("Minute volume (L/min)", 140, traces, {}))
    unscored = Spans.of(0.0, flow.duration_s) - paired.scored
    style = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "fillcolor": GREY, "opacity": 0.25}
    longest = sorted(unscored, key=lambda span: span[0] - span[1])[:_MOST_SHADES]
    shapes = [{"x0": a, "x1": b, "line": {"width": 0}, **style} for a, b in longest]
    return stacked(rows, flow.duration_s, shapes=shapes, showlegend=True)


def _gain(pairs: Pairs) -> float:
    """Return the factor that brings an uncalibrated estimate to the size of the reference."""
    size = float(np.abs(pairs.estimate).sum())
    return float(np.abs(pairs.reference).sum()) / size if size else 1.0


def bland_altman(pairs: Pairs, title: str) -> Spec:
    means = (pairs.estimate + pairs.reference) / 2
    traces = [dots(_thinned(means), _thinned(pairs.difference), title)]
    for level, name in zip(pairs.limits(), ("bias", "lower limit", "upper limit"), strict=True):
        rule = line([means.min(), means.max()], [level, level], name, INK, 1)
        rule["line"]["dash"] = "solid" if name == "bias" else "dash"
        traces.append(rule)
    return figure(traces, f"{title}, mean of both", "Difference", showlegend=False)


def flow_against_flow(flow: Pairs) -> Spec:
    ends = [flow.reference.min(), flow.reference.max()]
    traces = [
        dots(_thinned(flow.reference), _thinned(flow.estimate), "samples"),
        line(ends, ends, "identity", INK, 1),
    ]
    return figure(traces, "Spirometer's flow (L/s)", "pneumo's flow (L/s)", showlegend=False)


def expiratory_curves(estimate: Loop, reference: Loop) -> Spec:
    traces = []
    for loop, name, colour in ((reference, _TRUE, ORANGE), (estimate, _OWN, BLUE)):
        volume, flow = expiratory_curve(loop)
        traces.append(line(100 * volume, 100 * flow, name, colour, 2))
    return figure(traces, "Expired volume (%)", "Mean expiratory flow (% of peak)")


def rejection(curve: RejectionCurve) -> Spec:
    trace = line(100 * curve.rejected_share, curve.r2, "R²", mode="lines+markers")
    return figure([trace], "Minutes rejected (%)", "R²", showlegend=False, height=280)


def experiment(found: Mapping[str, Any]) -> Spec:
    curve = found["against_rejected_time"]
    rejected_pct = (
        100 * np.r_[0, np.where(np.isnan(curve["model_2"]), np.nan, curve["rejected_share"])]
    )
    traces = [
        line(rejected_pct, np.r_[found[key], curve[key]], name, colour, mode="lines+markers")
        for key, name, colour in (("model_1", "Model 1", BLUE), ("model_2", "Model 2", ORANGE))
    ]
    return figure(traces, "Points rejected (%)", "R²")


def _thinned(values: Floats) -> Floats:
    return values[:: len(values) // _MOST_DOTS + 1]

"""Everything that is known of each fall in air, as a table. `events.rules` judges it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pneumo.analysis import envelope
from pneumo.analysis.envelope import COARSE_HZ, mean_in
from pneumo.analysis.evidence import BREATH_S, NEAR_S, TWO_BREATHS_S, oxygen
from pneumo.analysis.evidence.air import Air
from pneumo.analysis.evidence.baseline import Baseline
from pneumo.analysis.evidence.effort import Effort
from pneumo.analysis.evidence.trace import Trace
from pneumo.analysis.spans import Spans
from pneumo.arrays import Bools, Floats, ratio, runs

MEASURES = (
    *("role", "length", "drop", "flow_drop", "before", "recovery", "oxygen_pct", "heart_rise"),
    *("flattening", "paradox", "unevenness", "run", "moved_s", "moved_before_s"),
)


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the healthy channels show.

    `traces` and `baselines` are by role, and `effort` has the chest's channels where another can
    say that the air has stopped. The chest is `straining` when it swings far more than the air
    does. The belts are `asynchronous` when they do not move together, in `paradox` when they
    oppose, and `cancelling` when the air is read from their sum all the same, with no calibration
    to weigh them. `period_s` is the length of a breath at each coarse sample. `saturation` is
    oxygen in percent, a value a second, and `beats_s` are the heartbeats; either may be empty.
    """

    air: Air
    traces: Mapping[str, Trace]
    baselines: Mapping[str, Baseline]
    effort: Mapping[str, Effort]
    straining: Spans
    asynchronous: Spans
    paradox: Spans
    cancelling: Spans
    period_s: Floats
    saturation: Floats
    beats_s: Floats


def measure_falls(falls: Spans, level: Floats, evidence: Evidence, motion: Spans) -> pd.DataFrame:
    """Return a row for each fall in `level`, which is a share of some baseline. NaN is unknown.

    docs/events.md defines the columns.
    """
    air, start_s, end_s = evidence.air, falls.start_s, falls.end_s
    around = start_s - NEAR_S, end_s + NEAR_S
    inside = falls.mask(len(level), COARSE_HZ)
    outside = ~(falls | motion).widened(BREATH_S / 2).mask(len(level), COARSE_HZ)
    fall_pct, lowest_s = oxygen.falls_pct(evidence.saturation, falls)
    missed = (1 - level) * inside
    flatness = _flatness(evidence)
    left = mean_in(level, start_s, end_s)

    def pace(from_s: Floats, to_s: Floats, among: Bools | bool) -> Floats:
        return ratio(
            mean_in(air.flow, from_s, to_s, among), mean_in(air.level, from_s, to_s, among)
        )

    return pd.DataFrame(
        {
            "start_s": start_s,
            "end_s": end_s,
            "role": air.role_at(falls.middle_s),
            "drop": 1 - left,
            "flow_drop": 1 - left * pace(start_s, end_s, True) / pace(*around, outside),
            "before": mean_in(air.level, start_s - TWO_BREATHS_S, start_s),
            "recovery": mean_in(air.level, end_s, end_s + TWO_BREATHS_S) - 1,
            "oxygen_pct": fall_pct,
            "oxygen_lowest_s": lowest_s,
            "heart_rise": _heart_rise(evidence.beats_s, falls),
            "flattening": mean_in(flatness, start_s, end_s) - mean_in(flatness, *around, outside),
            "paradox": falls.share_in(evidence.paradox),
            "unevenness": mean_in(np.minimum(np.abs(air.level - 1), 0.5), *around, outside),
            "run": mean_in(missed, around[0], start_s) + mean_in(missed, end_s, around[1]),
            "moved_s": motion.overlap_s(*around),
            "moved_before_s": motion.overlap_s(start_s - TWO_BREATHS_S, start_s),
        }
    )


def _heart_rise(beats_s: Floats, falls: Spans) -> Floats:
    """Return the share by which the heart is faster after each fall than at its end."""
    if not len(beats_s):
        return np.full(len(falls), np.nan)
    edges_s = falls.end_s + TWO_BREATHS_S * np.array([[-1], [0], [1]])
    during, after = np.diff(np.interp(edges_s, beats_s, np.arange(len(beats_s))), axis=0)
    # With so few beats, the heart was lost.
    return np.asarray(after / np.where(during > BREATH_S, during, np.nan) - 1)


def _flatness(evidence: Evidence) -> Floats:
    """Return mean over peak flow during each inspiration: 0.64 for a sine, and 1 for a square."""
    flatness = np.full(len(evidence.air.level), np.nan)
    if "flow" in evidence.traces:
        flow = evidence.traces["flow"].whole
        flow = flow - envelope.moving_mean(flow, NEAR_S)
        inspiring = flow > 0
        first, last = runs(inspiring)
        if len(first):
            inward = flow * inspiring
            shares = np.add.reduceat(inward, first) / np.maximum.reduceat(inward, first)
            flatness[inspiring] = np.repeat(shares / (last - first), last - first)
        flatness[~evidence.air.read_from("flow").mask(len(flow), COARSE_HZ)] = np.nan
    return flatness

"""What the channels say of each other's health. Air that moves shows in all that work."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pneumo.analysis import envelope
from pneumo.analysis.evidence import (
    AIR_SENSORS,
    BREATHING,
    LONGEST_UNPROVED_S,
    NEAR_S,
    STOPPED,
    oxygen,
)
from pneumo.analysis.evidence.baseline import SILENT, wide_depth
from pneumo.analysis.evidence.effort import IN_PHASE, synchrony
from pneumo.analysis.evidence.trace import Trace
from pneumo.analysis.quality import contact
from pneumo.analysis.quality.health import Health
from pneumo.analysis.spans import Spans
from pneumo.analysis.ventilation import WINDOW_S
from pneumo.arrays import Floats, ratio


def cross_check(
    traces: Mapping[str, Trace], health: Mapping[str, Health], saturation: Floats, least_s: float
) -> dict[str, Health]:
    """Return each role's health, with what only the other channels can show.

    `saturation` is oxygen in percent, a value a second, or empty. A silence of under `least_s`
    seconds is passed over.
    """
    if len(traces) == 1:
        return dict(health)
    unrelated = _unrelated(traces, health)
    health = {role: replace(own, noisy=own.noisy | unrelated[role]) for role, own in health.items()}
    off = _contradicted(traces, health, saturation, least_s)
    return {role: replace(own, lead_off=own.lead_off | off[role]) for role, own in health.items()}


def _unrelated(traces: Mapping[str, Trace], health: Mapping[str, Health]) -> dict[str, Spans]:
    """Find the minutes in which a channel has no rhythm, and follows none that has one."""
    rhythmic = {r: contact.rhythmic(trace) - health[r].unusable for r, trace in traces.items()}
    found = {}
    for role, trace in traces.items():
        others = [other for other in traces if other != role]
        alone = Spans.any_of(rhythmic[other] for other in others) - rhythmic[role]
        alone = (alone - health[role].unusable).bridged(WINDOW_S).lasting(LONGEST_UNPROVED_S)
        for other in others:
            if len(alone):
                follows = envelope.mean_in(
                    _likeness(trace, traces[other]), alone.start_s, alone.end_s
                )
                alone = alone[follows < contact.REPEATS]
        found[role] = alone - health[role].unusable
    return found


def _likeness(one: Trace, other: Trace) -> Floats:
    """Return how alike two channels are in each minute, whether as volume or as flow."""
    flow, theirs = np.gradient(one.breathing), np.gradient(other.breathing)

    def correlation(second: Floats) -> Floats:
        spread = envelope.moving_rms(flow, WINDOW_S) * envelope.moving_rms(second, WINDOW_S)
        return ratio(envelope.moving_mean(flow * second, WINDOW_S), spread, 0.0)

    return np.asarray(np.hypot(correlation(theirs), correlation(np.gradient(theirs))))


def _contradicted(
    traces: Mapping[str, Trace], health: Mapping[str, Health], saturation: Floats, least_s: float
) -> dict[str, Spans]:
    """Find when a channel is silent although the others show air moving."""
    silent, breathing = {}, {}
    for role, trace in traces.items():
        unusable = health[role].unusable
        level = trace.depth / wide_depth(trace.depth, unusable)
        silent[role] = (envelope.where(level < STOPPED) - unusable).lasting(least_s)
        if role not in AIR_SENSORS:
            # The chest's parts take turns, so one of them may all but rest for a while.
            still = (envelope.where(level < SILENT) - unusable).lasting(least_s)
            silent[role] = silent[role].lasting(NEAR_S) | still
        breathing[role] = envelope.where(level > BREATHING) - unusable - health[role].noisy
    opposed = together = Spans.of()
    if {"thorax", "abdomen"} <= set(traces):
        alike = synchrony(traces["thorax"], traces["abdomen"])
        opposed = envelope.where(alike < -IN_PHASE) - silent["thorax"] - silent["abdomen"]
        together = breathing["thorax"] & breathing["abdomen"] & envelope.where(alike > IN_PHASE)

    off = {}
    for role, quiet in silent.items():
        others = [other for other in traces if other != role]
        air = Spans.any_of(breathing[other] for other in others if other in AIR_SENSORS)
        chest = Spans.any_of(breathing[other] for other in others) - opposed
        by_air, by_belts, by_chest = (quiet.share_in(x) > BREATHING for x in (air, together, chest))
        # The chest also works against a shut airway, but not for long without a fall in oxygen.
        fall_pct, _ = oxygen.falls_pct(saturation, quiet)
        harmless = ~(fall_pct >= oxygen.DESATURATION_PCT) | (quiet.duration_s > LONGEST_UNPROVED_S)
        may_be_obstruction = np.isnan(fall_pct) & (role in AIR_SENSORS)
        long = quiet.duration_s > np.where(may_be_obstruction, NEAR_S, oxygen.DELAY_S)
        off[role] = quiet[by_air | (harmless & (by_belts | (by_chest & long)))]
    return off

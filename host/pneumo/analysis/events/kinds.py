"""The type of an apnea. Each needs positive evidence; without it the cause is unknown."""

from functools import reduce
from operator import and_

import numpy as np

from pneumo.analysis import envelope
from pneumo.analysis.evidence.falls import BESIDE_S, Evidence
from pneumo.analysis.spans import Spans

# One belt can be still while the other works, so stillness takes both, or the impedance.
_VIEWS = (("thorax", "abdomen"), ("ip",))
# So many faint breaths may fade into a pause, and out of it.
_FADING_BREATHS = 2.5


def find_kinds(apneas: Spans, evidence: Evidence) -> tuple[list[str], list[str]]:
    """Return the apneas' kinds, and for each in words what the chest did."""
    effort = evidence.effort
    working = Spans.any_of(one.working for one in effort.values())
    views = (roles for roles in _VIEWS if set(roles) <= set(effort))
    still = (
        Spans.any_of(reduce(and_, (effort[r].still for r in roles)) for roles in views) - working
    )
    # A chest that swings no more than the air does is breathing faintly, and meets no obstruction.
    straining = working & Spans.any_of(
        envelope.where(
            evidence.traces[role].depth / evidence.baselines[role].usual > 2 * evidence.air.level
        )
        for role in effort
    )

    # At the edges the chest comes to rest, and gets going.
    period_s = np.minimum(envelope.at(evidence.period_s, apneas.middle_s), apneas.duration_s / 3)
    start_s, end_s = apneas.start_s + period_s / 2, apneas.end_s - period_s / 2
    fading_s = np.minimum((_FADING_BREATHS - 0.5) * period_s, (end_s - start_s) / 3)
    core_s = start_s + fading_s, end_s - fading_s
    still_s, working_s = (spans.overlap_s(start_s, end_s) for spans in (still, working))
    strained = straining.overlap_s(start_s, end_s) > period_s / 2
    worked = strained | (working.overlap_s(*core_s) > period_s / 2)
    # Stillness first and effort later; effort that dies away is an obstruction all the same.
    rested_first = (still_s > 1.5 * period_s) & (
        still.overlap_s(start_s, apneas.middle_s) > still_s / 2
    )
    still_core = still.overlap_s(*core_s) > core_s[1] - core_s[0] - period_s / 4
    # Swings at the end are faint breaths if breathing then swells, and may be efforts if it bursts.
    swells = envelope.mean_in(evidence.air.level, apneas.end_s, apneas.end_s + BESIDE_S) < 1
    kinds = np.select(
        [
            worked & rested_first,
            worked & (working_s > still_s),
            ~worked & still_core & (swells | (working_s < period_s / 4)),
        ],
        ["apnea_mixed", "apnea_obstructive", "apnea_central"],
        "apnea",
    ).tolist()
    shown = {
        role: one.working.overlap_s(start_s, end_s) > period_s / 2 for role, one in effort.items()
    }
    return kinds, [
        _words(kind, [role for role in shown if shown[role][index]])
        for index, kind in enumerate(kinds)
    ]


def _words(kind: str, working: list[str]) -> str:
    if kind in ("apnea_central", "apnea"):
        return "no effort" if kind == "apnea_central" else "effort unknown"
    roles = " and ".join(filter(None, [", ".join(working[:-1]), *working[-1:]]))
    return f"effort in {roles or 'the chest'}"

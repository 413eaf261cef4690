"""The type of an apnea. Each needs positive evidence; without it the cause is unknown."""

from functools import reduce
from operator import and_

import numpy as np

from pneumo.analysis import envelope
from pneumo.analysis.evidence import AIR_SENSORS, BREATH_S, BREATHING
from pneumo.analysis.evidence.falls import Evidence
from pneumo.analysis.spans import Spans

# One belt can be still while the other works, so stillness takes both, or the impedance.
_VIEWS = (("thorax", "abdomen"), ("ip",))


def find_kinds(apneas: Spans, evidence: Evidence) -> tuple[list[str], list[str]]:
    """Return the apneas' kinds, and for each in words what the chest did."""
    effort, air = evidence.effort, evidence.air
    working = Spans.any_of(one.working for one in effort.values())
    views = (roles for roles in _VIEWS if set(roles) <= set(effort))
    still = Spans.any_of(reduce(and_, (effort[r].still for r in roles)) for roles in views)
    still -= working

    # In half a breath at each edge the chest comes to rest, or gets going. The rest has thirds.
    third_s = apneas.duration_s / 3
    half_breath_s = np.minimum(envelope.at(evidence.period_s, apneas.middle_s), third_s) / 2
    inner = apneas.start_s + half_breath_s, apneas.end_s - half_breath_s
    middle = apneas.start_s + third_s, apneas.end_s - third_s
    early, late = (inner[0], middle[0]), (middle[1], inner[1])

    still_s, working_s = still.overlap_s(*inner), working.overlap_s(*inner)
    strained_s = evidence.straining.overlap_s(*inner)
    worked = np.maximum(strained_s, working.overlap_s(*middle)) > half_breath_s
    # Effort that dies away is an obstruction all the same.
    rested_first = (still.overlap_s(*early) > working.overlap_s(*early)) & (still_s > third_s)
    # Late swings are faint breaths if the belts move together, and if an air sensor shows them or
    # breathing then swells. If it bursts out, they may have been efforts.
    swells = envelope.mean_in(air.of_largest, apneas.end_s, apneas.end_s + BREATH_S) < BREATHING
    sensed = air.read_from(*AIR_SENSORS).contains(apneas.middle_s)
    together = (working & evidence.asynchronous).overlap_s(*late) == 0
    ends_quietly = (working.overlap_s(*late) == 0) | (together & (swells | sensed))
    rested = (still.overlap_s(*middle) > third_s - half_breath_s) & ends_quietly
    kinds = np.select(
        [worked & rested_first, worked & (working_s > still_s), ~worked & rested],
        ["apnea_mixed", "apnea_obstructive", "apnea_central"],
        "apnea",
    ).tolist()
    shown = {role: one.working.overlap_s(*inner) > half_breath_s for role, one in effort.items()}
    return kinds, [
        _words(kind, [role for role in shown if shown[role][index]])
        for index, kind in enumerate(kinds)
    ]


def _words(kind: str, working: list[str]) -> str:
    if kind in ("apnea_central", "apnea"):
        return "no effort" if kind == "apnea_central" else "effort unknown"
    *others, last = working or ["the chest"]
    return f"effort in {', '.join(others)} and {last}" if others else f"effort in {last}"

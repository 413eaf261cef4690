"""Verdicts on the evidence: apneas, hypopneas and their patterns. These are not clinical scores."""

from dataclasses import dataclass, field

import numpy as np

from pneumo.analysis import envelope
from pneumo.analysis.envelope import COARSE_HZ
from pneumo.analysis.events import patterns, rules
from pneumo.analysis.events.air import Air, contradicted, read_air
from pneumo.analysis.events.kinds import find_kinds
from pneumo.analysis.events.patterns import low_ventilation
from pneumo.analysis.evidence import RECOVERY_BREATHS, Evidence, contact, oxygen
from pneumo.analysis.quality import Quality
from pneumo.analysis.quality.faults import SPELL_S
from pneumo.analysis.spans import Spans
from pneumo.recording import Breaths, Event

__all__ = ["Findings", "find_events", "low_ventilation"]

LEAST_BREATHS = 5


@dataclass(frozen=True, eq=False)
class Findings:
    """The events, the time in apneas and in hypopneas, and the time that proved to be a fault.

    `searched` is false if there were too few breaths to measure events against.
    """

    motion: Spans
    lead_off: Spans
    events: tuple[Event, ...] = ()
    apneas: Spans = field(default_factory=Spans.of)
    hypopneas: Spans = field(default_factory=Spans.of)
    searched: bool = True


def find_events(
    evidence: Evidence,
    source: str,
    breaths: Breaths,
    quality: Quality,
    *,
    calibrated: bool = False,
    shows_pulse: bool = True,
    apnea_s: float = 10.0,
    hypopnea_drop: float = 0.3,
) -> Findings:
    """`source` is the role whose `breaths` these are, and `quality` that of its samples.

    `calibrated` says that the belts' sum has true weights, and `shows_pulse` that the source was
    sampled fast enough to tell a pulse from noise.
    """
    movement, witness = evidence.movement, evidence.witnesses[source]
    period_s = movement.period_s
    lead_off = witness.excursion.lost | contradicted(evidence, source, apnea_s)
    bad = quality.rejected | lead_off | movement.joined(Spans.of()) | movement.noise
    if np.count_nonzero(~(bad | movement.lurches).contains(breaths.peak_s)) < LEAST_BREATHS:
        return Findings(movement.joined(movement.lurches), lead_off, searched=False)
    air = read_air(evidence, source, apnea_s, calibrated)
    paradox = evidence.paradox.bridged(period_s).lasting(contact.LONGEST_UNPROVED_S) - air.direct

    shallow = Spans.where(air.level < 1 - hypopnea_drop, COARSE_HZ) | air.stopped
    stopped = (air.stopped.bridged(period_s / 4) & shallow) - bad - paradox
    long_enough = rules.long_enough(breaths, apnea_s)
    pauses = long_enough(stopped)
    # A signal that lies on a rail hides its breaths, and people hold theirs as they turn over.
    for hiding, share in (quality.kept_clipping.bridged(SPELL_S), 1 / 3), (movement.lurches, 1 / 2):
        pauses = pauses[hiding.overlap_s(pauses.start_s, pauses.end_s) < share * pauses.duration_s]
    off = contact.detached(pauses, witness.excursion, witness.raw, evidence.usual[source])
    if not shows_pulse:
        off |= pauses.duration_s > contact.LONGEST_UNPROVED_S
    lead_off |= pauses[off]
    falls = long_enough(shallow - bad - lead_off - paradox)
    apneas = _one_a_fall(pauses[~off], falls)

    # The gasps after an event look like movement, and are none.
    lurches = movement.lurches
    deep = falls[rules.share_missed(air, falls) * falls.duration_s > (1 - hypopnea_drop) * apnea_s]
    recovery = Spans.of(deep.start_s, deep.end_s + RECOVERY_BREATHS * period_s)
    lurches = lurches[~recovery.contains(lurches.start_s) | ~recovery.contains(lurches.end_s)]
    motion = movement.joined(lurches) - apneas

    fall_pct = oxygen.falls_pct(evidence.saturation, falls)
    counts = rules.are_hypopneas(falls, air, fall_pct, motion, hypopnea_drop, period_s)
    hypopneas = falls[counts & ~falls.touches(apneas)]
    motion -= hypopneas

    events = _described(apneas, find_kinds(apneas, evidence), air, evidence)
    events += _described(hypopneas, [("hypopnea", "")] * len(hypopneas), air, evidence)
    events += patterns.periodic_breathing(events).events("periodic_breathing")
    events += paradox.events("paradox")
    return Findings(motion, lead_off, tuple(sorted(events)), apneas, hypopneas)


def _one_a_fall(pauses: Spans, falls: Spans) -> Spans:
    """Join the pauses that no full breath parts."""
    between = pauses.between()
    return (
        pauses
        | between[falls.overlap_s(between.start_s, between.end_s) > between.duration_s - 1e-6]
    )


def _described(
    spans: Spans, kinds: list[tuple[str, str]], air: Air, evidence: Evidence
) -> list[Event]:
    """Make events whose detail says what they rest on. Each kind comes with a remark."""
    falls_pct = oxygen.falls_pct(evidence.saturation, spans)
    events = []
    for span, (kind, remark), share, fall_pct in zip(
        spans, kinds, rules.share_missed(air, spans), falls_pct, strict=True
    ):
        role = air.roles[np.bincount(air.speaker[envelope.samples(*span)]).argmax()]
        oxygen_words = "" if np.isnan(fall_pct) else f"oxygen down {fall_pct:.0f} %"
        parts = (f"{role} down {100 * share:.0f} %", remark, oxygen_words)
        events.append(Event(*span, kind, detail="; ".join(filter(None, parts))))
    return events

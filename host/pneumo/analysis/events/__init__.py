"""Verdicts on the evidence: apneas, hypopneas and their patterns. These are not clinical scores.

`candidates` finds the falls in air, `rules` grades them, `kinds` types the apneas, and `patterns`
finds what is made of several events.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pneumo.analysis import envelope
from pneumo.analysis.events import candidates, patterns, rules
from pneumo.analysis.events.candidates import find_pauses
from pneumo.analysis.events.kinds import find_kinds
from pneumo.analysis.events.patterns import low_ventilation
from pneumo.analysis.evidence import AIR_SENSORS, BREATH_S, LONGEST_UNPROVED_S, NEAR_S
from pneumo.analysis.evidence.falls import MEASURES, Evidence, measure_falls
from pneumo.analysis.quality.movement import RECOVERY_S, Movement
from pneumo.analysis.spans import Spans
from pneumo.arrays import Floats
from pneumo.recording import Event

__all__ = ["Findings", "find_events", "find_pauses", "lasting_paradox", "low_ventilation"]

FALL_COLUMNS = ("start_s", "end_s", "kind", "confidence", "rule", "weakest", "detail", *MEASURES)


@dataclass(frozen=True, eq=False)
class Findings:
    """`falls` has a row for each apnea, hypopnea and near miss, in order of time.

    `motion` is the movement that proved to be no part of an event. `disturbed` is the time of the
    events, with the shallow breaths that lead into and out of an apnea. `searched` is false if
    there were too few breaths to measure events against.
    """

    motion: Spans
    falls: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=list(FALL_COLUMNS)))
    apneas: Spans = field(default_factory=Spans.of)
    hypopneas: Spans = field(default_factory=Spans.of)
    disturbed: Spans = field(default_factory=Spans.of)
    patterns: tuple[Event, ...] = ()
    searched: bool = True

    @property
    def found(self) -> pd.DataFrame:
        """The falls that count."""
        return _counted(self.falls)


def lasting_paradox(evidence: Evidence) -> Spans:
    """Return when the belts, which alone show the air, oppose for too long for an apnea."""
    lasting = evidence.paradox.bridged(BREATH_S).lasting(LONGEST_UNPROVED_S)
    return lasting - evidence.air.read_from(*AIR_SENSORS)


def find_events(
    evidence: Evidence,
    pauses: Spans,
    movement: Movement,
    bad: Spans,
    off: Spans,
    *,
    apnea_s: float,
    hypopnea_drop: float,
) -> Findings:
    """Judge the `pauses`, and every other fall in air outside the `bad` time.

    `off` is the part of that in which a sensor came off. `apnea_s` is the shortest event, and
    `hypopnea_drop` the least fall below the usual breath.
    """
    levels = {"usual": evidence.air.level, "largest": evidence.air.of_largest}

    def falls_under(rule: rules.Rule) -> Spans:
        shallow = envelope.where(levels[rule.baseline] < 1 - rule.drop * hypopnea_drop) | pauses
        return candidates.find_falls(shallow - bad, evidence, apnea_s)

    below_usual = falls_under(rules.BELOW_USUAL)
    pauses = candidates.one_a_fall(pauses, below_usual)
    motion = movement.joined(_without_gasps(movement.large, below_usual, levels["usual"], apnea_s))

    judged: list[pd.DataFrame] = []
    for rule in filter(lambda rule: _can_apply(rule, evidence), rules.RULES):
        falls = pauses if rule is rules.APNEA else falls_under(rule)
        table = measure_falls(falls, levels[rule.baseline], evidence, motion - pauses)
        table = table.assign(length=candidates.length(falls, evidence, apnea_s), rule=rule.name)
        if rule is rules.APNEA:
            table["kind"], table["detail"] = find_kinds(falls, evidence)
        else:
            table = _new_hypopneas(table, rule, _counted(pd.concat(judged)), off)
        grades = rules.grade(table, rule, hypopnea_drop, apnea_s)
        weakest = grades.columns.to_numpy()[grades.to_numpy().argmin(axis=1)]
        judged.append(table.assign(confidence=rules.confidence(grades), weakest=weakest))

    table = _described(_one_verdict_each(pd.concat(judged, ignore_index=True)))
    found = _counted(table)
    is_hypopnea = found["kind"] == "hypopnea"
    apneas, hypopneas = _spans(found[~is_hypopnea]), _spans(found[is_hypopnea])
    disturbed = apneas | hypopneas | below_usual[below_usual.touches(apneas)]
    made = patterns.periodic_breathing(found).events("periodic_breathing")
    made += lasting_paradox(evidence).events("paradox")
    return Findings(motion - apneas - hypopneas, table, apneas, hypopneas, disturbed, tuple(made))


def _can_apply(rule: rules.Rule, evidence: Evidence) -> bool:
    """A fall from the largest breaths can be confirmed only by oxygen."""
    has_sensor = not rule.role or rule.role in evidence.air.roles
    return has_sensor and (rule.baseline == "usual" or bool(len(evidence.saturation)))


def _counted(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["confidence"] >= rules.COUNTS]


def _spans(table: pd.DataFrame) -> Spans:
    return Spans.of(table["start_s"], table["end_s"])


def _without_gasps(large: Spans, falls: Spans, level: Floats, apnea_s: float) -> Spans:
    """The gasps after a deep fall look like movement, and are none."""
    missed_s = (1 - envelope.mean_in(level, falls.start_s, falls.end_s)) * falls.duration_s
    deep = falls[missed_s > candidates.NEARLY * apnea_s]
    return large[~large.inside(Spans.of(deep.start_s, deep.end_s + RECOVERY_S))]


def _new_hypopneas(
    falls: pd.DataFrame, rule: rules.Rule, events: pd.DataFrame, off: Spans
) -> pd.DataFrame:
    """Keep the falls that are no part of the `events` so far, each with its own oxygen."""
    spans = Spans(falls["start_s"].to_numpy(), falls["end_s"].to_numpy())
    # It takes a breath to part a fall from an event, or from a sensor that is off.
    apart = ~spans.touches((_spans(events) | off).widened(BREATH_S))
    falls = falls[apart & (spans.duration_s <= NEAR_S) & falls["role"].str.startswith(rule.role)]
    # A desaturation confirms only the largest fall before it, and only if no event explains it.
    by_size = falls["oxygen_lowest_s"][(-falls["drop"] * falls["length"]).sort_values().index]
    taken = (by_size.duplicated() | by_size.isin(events["oxygen_lowest_s"])) & by_size.notna()
    return falls.assign(oxygen_pct=falls["oxygen_pct"].mask(taken, 0.0), kind="hypopnea", detail="")


def _one_verdict_each(table: pd.DataFrame) -> pd.DataFrame:
    """Of the candidates that overlap, keep the events, or else the nearest miss."""
    table = table[table["confidence"] >= rules.NEAR_MISS].sort_values("confidence", ascending=False)
    counts = table["confidence"] >= rules.COUNTS
    misses = table[~counts]
    start_s, end_s = misses[["start_s", "end_s"]].to_numpy(np.float64).T
    misses = misses[_spans(table[counts]).overlap_s(start_s, end_s) == 0]
    group = np.searchsorted(_spans(misses).start_s, misses["start_s"], "right")
    return pd.concat([table[counts], misses.groupby(group).head(1)]).sort_values("start_s")


def _described(table: pd.DataFrame) -> pd.DataFrame:
    """Put into each fall's detail what it rests on."""
    details = []
    for fall in table.to_dict("records"):
        against = " from the largest breaths" * fall["rule"].endswith("largest")
        oxygen = f"oxygen down {fall['oxygen_pct']:.0f} %" if fall["oxygen_pct"] >= 0 else ""
        parts = f"{fall['role']} down {100 * fall['drop']:.0f} %{against}", fall["detail"], oxygen
        details.append("; ".join(filter(None, parts)))
    return table.assign(detail=details)[list(FALL_COLUMNS)].reset_index(drop=True)

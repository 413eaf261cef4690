"""Events, postures and rejected time, as tables."""

from typing import Any

import pandas as pd

from pneumo.pipeline import Analysis
from pneumo.report.analysis.findings import LEAST_FOR_HOURLY_S
from pneumo.report.analysis.viewer import link_to
from pneumo.report.page.markup import UNKNOWN, Html, Section, element, note, table
from pneumo.report.wording import FINDINGS, duration, kind, number, percent, words

_MOST_LISTED = 500
_MOST_LISTED_OPEN = 12


def _hourly(per_hour: float | None, valid_s: float) -> str:
    return number(per_hour, 1) if valid_s >= LEAST_FOR_HOURLY_S else UNKNOWN


def _by_kind(found: pd.DataFrame, valid_s: float) -> Html | None:
    lengths = {key: found["duration_s"][found["kind"] == key] for key in FINDINGS}
    rows = [
        (
            kind(key).name,
            number(len(lengths_s)),
            _hourly(len(lengths_s) * 3600 / max(valid_s, 1.0), valid_s),
            duration(lengths_s.median()),
            duration(lengths_s.max()),
            duration(lengths_s.sum()),
        )
        for key, lengths_s in lengths.items()
        if len(lengths_s)
    ]
    return table(("Event", "Count", "Per hour", "Median", "Longest", "In all"), rows)


def _by_posture(postures: dict[str, Any]) -> Html | None:
    header = ("Posture", "Time", "Valid", "Breaths a minute", "L/min", "Apneas", "Hypopneas")
    rows = [
        (
            words(name).capitalize(),
            duration(found["duration_s"]),
            duration(found["valid_s"]),
            number(found["rate_bpm"], 1),
            number(found["minute_volume_l_min"], 1),
            number(found["apneas"]),
            number(found["hypopneas"]),
            _hourly(found["events_per_hour"], found["valid_s"]),
        )
        for name, found in postures.items()
    ]
    return table((*header, "Both, per hour"), rows)


def _rejected(summary: dict[str, Any]) -> Html | None:
    rows = [
        (kind(key).name, duration(time_s), percent(time_s / summary["duration_s"]))
        for key, time_s in summary["rejected_s"].items()
        if time_s
    ]
    return table(("Rejected for", "Time", "Share of the recording"), rows)


def _each(found: pd.DataFrame) -> Html | None:
    def row(event: dict[Any, Any]) -> tuple[str, ...]:
        return (
            link_to(event["start_s"], event["end_s"]),
            kind(event["kind"]).name,
            words(event["posture"]) or UNKNOWN,
            event["detail"],
            duration(event["duration_s"]),
        )

    rows = map(row, found.head(_MOST_LISTED).to_dict("records"))
    listing = table(("Start", "Event", "Posture", "Evidence", "Length"), rows, words=4)
    if len(found) <= _MOST_LISTED_OPEN:
        return listing
    title = f"All {len(found)} events"
    if len(found) > _MOST_LISTED:
        title = f"The first {_MOST_LISTED} events; events.csv has all {len(found):,}"
    return element("details", element("summary", title), listing)


def events_section(analysis: Analysis) -> Section:
    summary = analysis.summary
    found = analysis.events[analysis.events["kind"].isin(list(FINDINGS))]
    if found.empty:
        return Section("Events", [])
    caveat = "Events are not clinical scores: nothing here tells sleep from waking."
    by_kind = _by_kind(found, summary["valid_s"]) if len(found) > _MOST_LISTED_OPEN else None
    return Section("Events", [by_kind, _each(found), note(caveat)])


def posture_section(analysis: Analysis) -> Section:
    return Section("Posture", [_by_posture(analysis.summary["postures"])])


def rejected_section(analysis: Analysis) -> Section:
    reasons = _rejected(analysis.summary)
    meaning = note("Rejected time stays out of every mean, index and count an hour.")
    return Section("Rejected time", [reasons, reasons and meaning])

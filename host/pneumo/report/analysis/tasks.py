"""The protocol's steps, or the stretches that the user marked, as a table."""

from typing import Any

from pneumo.pipeline import Analysis
from pneumo.report.analysis.viewer import link_to
from pneumo.report.page.markup import UNKNOWN, Section, element, note, table
from pneumo.report.wording import duration, number, percent, words

_MOST_LISTED = 200
_MOST_LISTED_OPEN = 40
_FIGURES = {
    "breaths": ("Breaths", 0),
    "rate_bpm": ("Breaths a minute", 1),
    "tidal_volume_ml": ("Tidal volume (mL)", 0),
    "minute_volume_l_min": ("L/min", 1),
    "minute_volume_relative": ("Relative minute volume", 2),
    "tptef_te": ("tPTEF/tE", 2),
    "apneas": ("Apneas", 0),
}


def tasks_section(analysis: Analysis) -> Section:
    tasks, figures = analysis.tasks, dict(_FIGURES)
    if tasks.empty:
        return Section("Tasks", [])
    if analysis.summary["calibrated"]:
        del figures["minute_volume_relative"]

    def row(task: dict[Any, Any]) -> tuple[str, ...]:
        start, length_s = link_to(task["start_s"], task["end_s"]), task["end_s"] - task["start_s"]
        return (
            *(start, task["label"], words(task["posture"]) or UNKNOWN, duration(length_s)),
            percent(round(task["valid_s"] / length_s, 6)),
            *(number(task[key], decimals) for key, (_, decimals) in figures.items()),
        )

    header = ["Start", "Task", "Posture", "Length", "Valid"]
    header += [name for name, _ in figures.values()]
    listing = table(header, map(row, tasks.head(_MOST_LISTED).to_dict("records")), words=3)
    if len(tasks) > _MOST_LISTED_OPEN:
        title = f"{min(len(tasks), _MOST_LISTED)} of {len(tasks):,} marked stretches"
        listing = element("details", element("summary", title), listing)
    about = "Rates and volumes are of valid time. A dash is unknown. tasks.csv has every index."
    return Section("Tasks", [listing, note(about)])

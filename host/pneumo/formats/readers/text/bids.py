"""BIDS physio: a table with no header, whose rate and columns stand in a JSON file beside it."""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from pneumo.arrays import as_rate
from pneumo.errors import InputError
from pneumo.formats.channels import names
from pneumo.formats.decoding import read_text, read_utf8
from pneumo.formats.options import NONE, Options
from pneumo.formats.readers.text import cells
from pneumo.formats.readers.text.delimited import read_table
from pneumo.formats.readers.text.quoting import join_broken_cells
from pneumo.formats.source import Source
from pneumo.formats.timing.sampling import to_source
from pneumo.recording import Mark

# A run's table lies in dataset/subject/session/kind, and inherits from each of those folders.
_LEVELS = 4
_EVENTS = "events.tsv"


def companions(path: Path) -> list[Path]:
    """Return the files that are read along with a table."""
    return [*_sidecars(path), *_inherited(path, _EVENTS)]


def _sidecars(path: Path) -> list[Path]:
    return _inherited(path, "physio.json")


def _inherited(path: Path, ending: str) -> list[Path]:
    """Return the files of one kind that apply to a table, the most general first."""
    name = path.name.removesuffix(".gz")
    if not name.endswith("_physio.tsv"):
        return []
    own = {*name.split("_"), ending}
    found = []
    for folder in path.absolute().parents[:_LEVELS]:
        fitting = [f for f in folder.glob(f"*{ending}") if set(f.name.split("_")) <= own]
        found += sorted(fitting, key=lambda file: -len(file.name))
        if (folder / "dataset_description.json").exists():
            break
    return found[::-1]


def recognises(path: Path, options: Options) -> bool:
    """Without its sidecar, a packed table is still BIDS, unless the user says what it lacks."""
    return bool(_sidecars(path)) or (path.name.endswith("_physio.tsv.gz") and not options.rate_hz)


def read_source(path: Path, data: bytes, options: Options) -> Source:
    facts: dict[str, Any] = {}
    for sidecar in _sidecars(path):
        facts |= _facts(sidecar)
    columns, rate_hz = facts.get("Columns"), facts.get("SamplingFrequency", options.rate_hz)
    if not isinstance(columns, list) or rate_hz is None:
        raise InputError(
            f"it is BIDS physio, and needs {path.name.partition('.tsv')[0]}.json beside it with "
            "SamplingFrequency and Columns; or give --rate, and name the column with its option"
        )
    options = replace(options, time=options.time or NONE, decimal=options.decimal or ".")
    table = read_table(data, options)
    fields = [f for f in table.fields if f.number <= len(columns) or f.filled.any()]
    if len(fields) != len(columns):
        raise InputError(
            f"its sidecar names {len(columns)} column(s), but the rows have {len(fields)}"
        )
    fields = [
        replace(field, name=name, unit=_unit(facts.get(name)))
        for field, name in zip(fields, map(str, columns), strict=True)
    ]
    table = replace(table, fields=fields, rate_hz=as_rate(rate_hz))
    source = to_source("BIDS physio", table, replace(options, rate_hz=None))
    about = {"StartTime": facts["StartTime"]} if "StartTime" in facts else {}
    source = replace(source, rest=replace(source.rest, metadata={**source.rest.metadata, **about}))
    events, start_s = _inherited(path, _EVENTS), _seconds(str(facts.get("StartTime")))
    return _with_events(source, events[-1], start_s) if events else source


def _with_events(source: Source, path: Path, start_s: float) -> Source:
    """Onsets count from the first scan, and the first sample lies at `start_s` on that clock."""
    try:
        events, notes = _read_events(path)
    except (InputError, OSError) as error:
        return source.warned(f"{path.name} was left out: {error}")
    if not math.isfinite(start_s):
        start_s = 0.0
        notes.append(f"its sidecar gives no StartTime, so {path.name} counts from the first sample")
    marks = list(source.rest.marks)
    for event in events:
        onset_s = event.time_s - start_s
        if onset_s < source.duration_s and (onset_s >= 0 or onset_s + event.length_s > 0):
            marks.append(Mark(max(onset_s, 0.0), event.label, event.length_s + min(onset_s, 0.0)))
    if outside := len(events) + len(source.rest.marks) - len(marks):
        notes.append(f"{outside} event(s) of {path.name} lie outside the recording")
    return replace(source, rest=replace(source.rest, marks=tuple(sorted(marks)))).warned(*notes)


def _read_events(path: Path) -> tuple[list[Mark], list[str]]:
    data, guessed = read_utf8(path)
    notes = [f"{path.name} is not UTF-8, and was read as cp1252"] if guessed else []
    text = join_broken_cells(data)[0].decode()
    rows = [cells.split(line, "\t") for line in text.split("\n") if line.strip()]
    header = [names.words(name) for name in rows[0]] if rows else []
    if not {"onset", "duration"} <= set(header):
        raise InputError("it lacks the columns onset and duration, parted by tabs")
    events = []
    for row in rows[1:]:
        said = {name: cell for name, cell in zip(header, row, strict=False) if cell != "n/a"}
        onset_s, length_s = (_seconds(said.get(name, "")) for name in ("onset", "duration"))
        if math.isfinite(onset_s):
            label = said.get("trial type") or said.get("value") or "event"
            events.append(Mark(onset_s, label, length_s if 0 < length_s < math.inf else 0.0))
    if lost := len(rows) - 1 - len(events):
        notes.append(f"left out {lost} row(s) of {path.name} with no onset")
    return events, notes


def _seconds(cell: str) -> float:
    number = cells.number(cell, cells.decimal_mark([cell]) or ".")
    return math.nan if number is None else number


def _facts(sidecar: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(read_text(sidecar)))
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"its sidecar {sidecar.name} is not a JSON object ({error})") from None


def _unit(described: object) -> str:
    unit = str(described.get("Units", "")) if isinstance(described, dict) else ""
    return "" if unit == "n/a" else unit

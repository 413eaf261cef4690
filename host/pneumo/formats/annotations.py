"""What an exported file says beside its samples, in words that pneumo reads back.

An annotation is a time, a length and a text. EDF+ stores these as they are, and CSV in a column.
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from pneumo.formats.channels import names
from pneumo.formats.source import Source
from pneumo.recording import Event, Mark, Recording

NOTE_COLUMN = "pneumo_note"
SEPARATOR = " | "
SYNTHETIC = "synthetic"
# What a reader of the results must know of the file, each with its key in the metadata.
LABELS = {"virtual board": "virtual", "time unit guessed": "time_unit_guessed"}
BEAT = "beat"
# Stands before the label of a mark that has a length, which would otherwise pass for an event.
STRETCH = "stretch: "
# Beside a bar within a text, a space is written as a no-break space, so that it parts nothing.
_BESIDE_BAR = re.compile(r" (?=\|)|(?<=\|) ")
# A spreadsheet runs a cell that begins with one of these, unless an apostrophe stands first.
_FORMULA_STARTS = ("=", "+", "-", "@")
_EVENT = re.compile(r"(?P<kind>\w+) in (?P<channel>\w+)(?:: (?P<detail>.*))?")
_UNIT = re.compile(r"unit of (?P<name>\w+) is (?P<unit>.+)")
_START = re.compile(r"started (\d{4}-\d\d-\d\dT[\d:.+-]+)")
_NAME = re.compile(r"name of (?P<role>\w+) is (?P<name>.+)")
_CELL = re.compile(r"(?P<text>.*?)(?: at (?P<onset>\d+\.\d+) s(?: for (?P<length>\d+\.\d+) s)?)?")
_ALL = "all"


class Annotation(NamedTuple):
    onset_s: float
    length_s: float | None
    text: str


def is_note_column(name: str) -> bool:
    return names.words(name) == names.words(NOTE_COLUMN)


def reported(recording: Recording) -> list[Annotation]:
    """Return the beats and events that the recorder itself reported."""
    beats_s = () if recording.beats_s is None else recording.beats_s
    notes = [Annotation(float(beat_s), None, BEAT) for beat_s in beats_s if beat_s >= 0]
    for event in recording.events:
        text = f"{event.kind} in {event.channel or _ALL}"
        text += f": {event.detail}" if event.detail else ""
        notes.append(Annotation(event.start_s, max(event.end_s - event.start_s, 0.0), text))
    return notes


def stretches(recording: Recording) -> list[Annotation]:
    """Return the marks that have a length."""
    marks = [mark for mark in recording.marks if mark.length_s]
    return [Annotation(mark.time_s, mark.length_s, STRETCH + mark.label) for mark in marks]


def facts(recording: Recording, units: dict[str, str]) -> list[Annotation]:
    """Return what is known of the whole recording, and that columns of samples cannot hold."""
    texts = [SYNTHETIC] if recording.synthetic else []
    texts += [text for text, key in LABELS.items() if recording.metadata.get(key)]
    if recording.start_time:
        texts.append(f"started {recording.start_time.isoformat()}")
    texts += [f"unit of {name} is {unit}" for name, unit in units.items()]
    # Named by its role alone, nasal pressure would pass for linear flow.
    if (flow := recording.channels.get("flow")) and names.is_nasal_pressure(flow.name, flow.unit):
        texts.append(f"name of flow is {flow.name}")
    return [Annotation(0.0, None, text) for text in texts]


def restore(source: Source, annotations: Iterable[Annotation]) -> Source:
    """Undo `reported`, `stretches` and `facts`. Any other text, analysis can find again."""
    rest, units, beats_s, events = source.rest, {}, [], []
    titles, marks = {}, list(rest.marks)
    for onset_s, length_s, text in annotations:
        if text == BEAT:
            beats_s.append(onset_s)
        elif text.startswith(STRETCH) and length_s:
            marks.append(Mark(onset_s, text.removeprefix(STRETCH), length_s))
        elif text == SYNTHETIC:
            rest = replace(rest, synthetic=True)
        elif text in LABELS:
            rest = replace(rest, metadata={**rest.metadata, LABELS[text]: True})
        elif match := _NAME.fullmatch(text):
            titles[match["role"]] = match["name"]
        elif match := _START.fullmatch(text):
            rest = replace(rest, start_time=_moment(match[1]))
        elif match := _UNIT.fullmatch(text):
            units[match["name"]] = match["unit"]
        elif (match := _EVENT.fullmatch(text)) and length_s is not None:
            role = "" if match["channel"] == _ALL else match["channel"]
            detail = match["detail"] or ""
            events.append(Event(onset_s, onset_s + length_s, match["kind"], role, detail))
    rest = replace(rest, beats_s=np.sort(beats_s) if beats_s else None, events=tuple(events))
    rest = replace(rest, marks=tuple(sorted(marks)))
    columns = [
        replace(
            c, unit=units.get(c.name.lower(), c.unit), first_name=titles.get(c.name.lower(), "")
        )
        for c in source.columns
    ]
    return replace(source, columns=columns, rest=rest)


def as_marks(annotations: Iterable[Annotation]) -> tuple[Mark, ...]:
    return tuple(
        Mark(note.onset_s, note.text, note.length_s or 0.0) for note in annotations if note.text
    )


def spell(note: Annotation) -> str:
    """Spell an annotation for a CSV cell, with its time, which is finer than the rows."""
    if note.length_s is not None:
        return f"{note.text} at {note.onset_s:.6f} s for {note.length_s:.6f} s"
    return f"{note.text} at {note.onset_s:.6f} s" if note.onset_s else note.text


def from_cells(cells: Iterable[str]) -> list[Annotation]:
    matches = (_CELL.fullmatch(text) for cell in cells for text in split_cell(cell))
    return [
        Annotation(float(m["onset"] or 0), float(m["length"]) if m["length"] else None, m["text"])
        for m in matches
        if m
    ]


def join(texts: Iterable[str]) -> str:
    return SEPARATOR.join(_BESIDE_BAR.sub("\u00a0", one_line(text)) for text in texts)


def split(joined: str) -> list[str]:
    return [text.replace("\u00a0", " ").strip() for text in joined.split(SEPARATOR) if text.strip()]


def join_cell(texts: Iterable[str]) -> str:
    """Join texts into one cell that stays text in a spreadsheet."""
    cell = join(texts)
    return f"'{cell}" if cell.startswith(_FORMULA_STARTS) else cell


def split_cell(cell: str, *, joined: bool = True) -> list[str]:
    """Undo `join_cell`. In a table without pneumo's notes, a bar is part of the text."""
    if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS):
        cell = cell[1:]
    return split(cell if joined else _BESIDE_BAR.sub("\u00a0", cell))


def one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _moment(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return None

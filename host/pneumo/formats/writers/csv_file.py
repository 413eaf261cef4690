"""A recording as one CSV table, at the rate of its fastest channel."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from pneumo.arrays import Floats, Ints
from pneumo.formats import annotations
from pneumo.recording import Channel, Recording

_CHUNK_ROWS = 20_000


def write_csv(recording: Recording, channels: Mapping[str, Channel], path: Path) -> list[str]:
    rate_hz = max(channel.rate_hz for channel in channels.values())
    rows = max(round(channel.duration_s * rate_hz) for channel in channels.values())
    signals = {_heading(name, c, recording): c for name, c in channels.items()}
    texts = _text_columns(recording, rate_hz, rows)
    # Joining the cells here is quicker than pandas is.
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(map(_quoted, ["time_s", *signals, *texts])) + "\n")
        for start in range(0, rows, _CHUNK_ROWS):
            chunk = range(start, min(start + _CHUNK_ROWS, rows))
            index = np.arange(chunk.start, chunk.stop)
            columns = [
                _spelled(np.round(index / rate_hz, 9)),
                *(_cells(channel, index, rate_hz, name) for name, channel in signals.items()),
                *([cells.get(row, "") for row in chunk] for cells in texts.values()),
            ]
            file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")
    slower = [name for name, channel in channels.items() if channel.rate_hz != rate_hz]
    if not slower:
        return []
    return [
        f"a table has one rate, so {', '.join(slower)} went up to {rate_hz:g} Hz; EDF keeps rates"
    ]


def _quoted(cell: str) -> str:
    """No cell holds a line break, since `join_cell` takes those out."""
    return '"' + cell.replace('"', '""') + '"' if "," in cell or '"' in cell else cell


def _spelled(values: Floats) -> list[str]:
    return ("%r\n" * len(values) % tuple(values.tolist())).replace("nan", "").splitlines()


def _heading(name: str, channel: Channel, recording: Recording) -> str:
    """Roles get their bare names, except a flow that is not in the L/s which `flow` promises."""
    if name == "flow" and channel.unit != "L/s":
        name = f"flow [{channel.unit or 'a.u.'}]"
    elif name not in recording.channels and channel.unit:
        name = f"{name} [{channel.unit}]"
    return annotations.join_cell([name])


def _cells(channel: Channel, rows: Ints, rate_hz: float, name: str) -> list[str]:
    """Return the channel in these rows of a table at `rate_hz`. Its own samples are kept."""
    values, position = channel.values, rows * (channel.rate_hz / rate_hz)
    before = np.floor(position + 1e-9).astype(np.int64)
    held = np.where(before < len(values), values[np.minimum(before, len(values) - 1)], np.nan)
    if channel.labels:
        words = [*(_quoted(annotations.join_cell([label])) for label in channel.labels), ""]
        return [words[code] for code in np.nan_to_num(held, nan=-1).astype(np.int64).tolist()]
    if name == "posture":
        return _spelled(held)
    share = position - before
    rise = values[np.minimum(before + 1, len(values) - 1)] - held
    # Before a gap, the last sample is held for its own length.
    return _spelled(np.where((share > 1e-9) & np.isfinite(rise), held + share * rise, held))


def _text_columns(recording: Recording, rate_hz: float, rows: int) -> dict[str, dict[int, str]]:
    """Return the marks, and the notes that let pneumo read back what a table has no place for."""
    units = {role: c.unit for role, c in recording.channels.items() if c.unit and role != "flow"}
    notes = [*annotations.facts(recording, units), *annotations.reported(recording)]
    notes += annotations.stretches(recording)
    marks = [(mark.time_s, mark.label) for mark in recording.marks if not mark.length_s]
    # Only in a table with notes is a bar read as parting two marks.
    if not notes and len(_by_row(marks, rate_hz, rows)) < len(marks):
        notes = [annotations.Annotation(0.0, None, "a bar parts the marks of one row")]
    columns = {
        "mark": marks,
        annotations.NOTE_COLUMN: [(note.onset_s, annotations.spell(note)) for note in notes],
    }
    return {name: _by_row(timed, rate_hz, rows) for name, timed in columns.items() if timed}


def _by_row(timed: Iterable[tuple[float, str]], rate_hz: float, rows: int) -> dict[int, str]:
    cells: dict[int, list[str]] = defaultdict(list)
    for time_s, text in timed:
        cells[min(max(math.floor(time_s * rate_hz + 0.5), 0), rows - 1)].append(text)
    return {row: _quoted(annotations.join_cell(texts)) for row, texts in cells.items()}

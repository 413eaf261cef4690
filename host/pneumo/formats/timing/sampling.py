"""From a table to evenly sampled columns, with its marks."""

import math
import re
import unicodedata
from dataclasses import replace

import numpy as np
import pandas as pd

from pneumo.arrays import Floats
from pneumo.errors import InputError
from pneumo.formats import annotations, limits
from pneumo.formats.channels import names
from pneumo.formats.options import Options
from pneumo.formats.source import Column, Source
from pneumo.formats.table import Field, Table, no_words
from pneumo.formats.timing import series
from pneumo.formats.timing.grid import Grid, fit_grid, rough_step
from pneumo.formats.timing.joining import join
from pneumo.formats.timing.time_column import Times, find_time, to_times
from pneumo.recording import Channel, Mark, Recording

_MOST_LABELS = 64
_FILLER = re.compile(r"0([.,]0*)?|-+|false|none", re.I)
# A label that is held for less time is the press of a button.
_SHORTEST_STRETCH_S = 2.0


def to_source(format_name: str, table: Table, options: Options) -> Source:
    limits.check_channels(len(table.fields))
    series.refuse_long_form(table, options)
    parts = {
        f"the time in column {number}": _on_one_clock(
            format_name, part, replace(options, time=str(number))
        )
        for number, part in series.by_clock(table, options).items()
    }
    if not parts:
        return _on_one_clock(format_name, table, options)
    source = join(format_name, parts).warned(*table.warnings)
    return replace(source, columns=sorted(source.columns, key=lambda column: column.number))


def _on_one_clock(format_name: str, table: Table, options: Options) -> Source:
    time_field = find_time(table, options)
    if time_field is None:
        times, grid = None, _even_grid(table, options)
    else:
        table, times = _timed_rows(table, time_field, to_times(time_field, table, options))
        grid = _timed_grid(table, times, options)
    fields = [f for f in table.fields if not time_field or f.number != time_field.number]
    notes = [*table.warnings, *(times.warnings if times else ()), *grid.warnings]
    columns = [_column(field, grid) for field in fields if _is_signal(field, options)]
    notes += [_junk_warning(f, table) for f in fields if len(f.words) and not f.is_text]
    if not columns:
        raise InputError("it has no column of samples beside the time")
    joined = any(annotations.is_note_column(field.name) for field in fields)
    rest = Recording(
        {},
        marks=tuple(sorted(mark for field in fields for mark in _marks(field, grid, joined))),
        start_time=times.start_time if times else None,
        warnings=tuple(notes),
        metadata={"time_unit_guessed": True} if times and times.warnings else {},
    )
    source = Source(format_name, columns, rest, float(times.seconds[0]) if times else None)
    for field in fields:
        if annotations.is_note_column(field.name):
            source = annotations.restore(source, annotations.from_cells(field.words))
    return source


def _even_grid(table: Table, options: Options) -> Grid:
    rate_hz = options.rate_hz or table.rate_hz
    if rate_hz is None:
        raise InputError("it has no time column; give the sample rate in hertz with --rate")
    return Grid(rate_hz, np.arange(table.rows))


def _timed_rows(table: Table, time_field: Field, times: Times) -> tuple[Table, Times]:
    """Give a time to rows of samples that lack one, and drop the rows that cannot have one."""
    seconds = times.seconds
    known = np.isfinite(seconds)
    if not known.any():
        raise InputError(f"{time_field.title} holds no times; name another column with --time")
    if known.all():
        return table, times
    has_samples = np.any([np.isfinite(field.values) for field in table.fields], axis=0)
    keep = known | (has_samples & ~time_field.filled)
    rows, stamped = np.cumsum(keep), np.flatnonzero(known)
    seconds = np.interp(rows, rows[stamped], seconds[stamped], right=np.nan)
    # Rows before the first stamp run up to it. Those after the last are more likely totals.
    if len(stamped) > 1:
        step_s = rough_step(seconds[keep & (rows >= rows[stamped[0]]) & np.isfinite(seconds)])
        seconds -= step_s * np.maximum(rows[stamped[0]] - rows, 0)
    keep &= np.isfinite(seconds)
    if len(lost := np.flatnonzero(~keep & np.any([f.filled for f in table.fields], axis=0))):
        first = table.where(int(lost[0]))
        table = table.warned(f"left out {len(lost)} row(s) with no time, the first at {first}")
    return table.only(keep), replace(times, seconds=seconds[keep])


def _timed_grid(table: Table, times: Times, options: Options) -> Grid:
    if table.rows < 2:
        raise InputError("it has only one row of samples, which is too short")
    grid = fit_grid(times.seconds, table.where)
    limits.check_missing(grid.length - table.rows, table.rows, grid.rate_hz, len(table.fields))
    if options.rate_hz is None:
        return grid
    notes = grid.warnings
    if not math.isclose(grid.rate_hz, options.rate_hz, rel_tol=0.01):
        notes += (
            f"used --rate {options.rate_hz:g}, though the time column gives {grid.rate_hz:.6g} Hz",
        )
    return replace(grid, rate_hz=options.rate_hz, warnings=notes)


def _is_signal(field: Field, options: Options) -> bool:
    if field.is_among(options.columns.values()):
        return True
    if names.is_mark(field.name):
        return not len(field.words) and bool(field.filled.any())
    if names.is_time(field.name) or (field.name and names.is_counter(field.name)):
        return False
    return bool(field.name) or bool(field.filled.any())


def _column(field: Field, grid: Grid) -> Column:
    values, labels = _coded(field) if field.is_text else (field.values, ())
    is_posture = names.suggest(field.name) in names.POSTURE
    values = grid.place(values, codes=bool(labels) or is_posture)
    values, every = _thinned(values)
    channel = Channel(values, grid.rate_hz / every, field.unit, field.name, labels)
    return Column.of(field.number, channel)


def _coded(field: Field) -> tuple[Floats, tuple[str, ...]]:
    codes, spellings = pd.factorize(field.words)
    values = np.full(len(field.values), np.nan)
    if len(spellings) > _MOST_LABELS:
        return values, ("text",)
    coded = Channel.from_words(
        [unicodedata.normalize("NFKC", s).strip(". ") for s in spellings], 1.0
    )
    values[field.words.index] = coded.values[codes]
    return values, coded.labels


def _thinned(values: Floats) -> tuple[Floats, int]:
    """Find a slower channel that is written in every n-th row only, and return it with n."""
    present = ~np.isnan(values)
    if not 8 <= present.sum() <= len(values) / 2 + 1:
        return values, 1
    rows = np.flatnonzero(present)
    steps = np.diff(rows)
    every = int(np.gcd.reduce(steps))
    if every < 2 or np.median(steps) != every:
        return values, 1
    return values[rows[0] % every :: every], every


def _junk_warning(field: Field, table: Table) -> str:
    row, cell = int(field.words.index[0]), field.words.iloc[0]
    return (
        f"{len(field.words)} cell(s) of {field.title} are not numbers and became gaps, "
        f"the first {cell[:20]!r} at {table.where(row)}"
    )


def _marks(field: Field, grid: Grid, joined: bool) -> list[Mark]:
    """Make a mark wherever a column of comments or tasks begins to say something new.

    What it says in row after row is a stretch, and has a length.
    """
    cells = _labels(field)
    rows, texts = cells.index.to_numpy(), cells.to_numpy()
    if not len(rows):
        return []
    new = np.append(True, (np.diff(rows) > 1) | (texts[1:] != texts[:-1]))
    first, last = (grid.position[rows[edge]] for edge in (new, np.append(new[1:], True)))
    lengths_s = (last - first + 1) / grid.rate_hz
    lengths_s[(first == last) | (lengths_s < _SHORTEST_STRETCH_S)] = 0
    return [
        Mark(float(place) / grid.rate_hz, label, float(length_s))
        for place, length_s, text in zip(first, lengths_s, texts[new], strict=True)
        for label in annotations.split_cell(text, joined=joined)
    ]


def _labels(field: Field) -> "pd.Series[str]":
    """Return the cells that label their rows. Tasks may be numbered, with 0 for none."""
    if names.is_mark(field.name) and not annotations.is_note_column(field.name):
        # Some recorders fill the rows between marks. A lone "0" is a label like any other.
        idle = field.words.isin([*filter(_FILLER.fullmatch, field.words.unique())])
        return field.words[~idle] if (np.diff(field.words.index[idle]) == 1).any() else field.words
    if not names.is_task(field.name):
        return no_words()
    numbers = pd.Series(field.values)[np.isfinite(field.values) & (field.values != 0)]
    codes = numbers.unique()
    if len(codes) > _MOST_LABELS or (codes % 1).any():
        return field.words
    numbered = numbers.map({code: f"{field.name} {code:g}" for code in codes})
    cells: pd.Series[str] = pd.concat([field.words, numbered.astype(object)])
    return cells.sort_index()

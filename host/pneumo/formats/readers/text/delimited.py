"""CSV, and other tables whose cells are parted by a separator or by spaces."""

import re
from dataclasses import replace

import numpy as np

from pneumo.arrays import Bools, runs
from pneumo.errors import InputError
from pneumo.formats.channels import names
from pneumo.formats.options import Options
from pneumo.formats.readers.text import cells
from pneumo.formats.readers.text.body import parse
from pneumo.formats.readers.text.layout import Layout, sniff
from pneumo.formats.readers.text.quoting import join_broken_cells
from pneumo.formats.source import Source
from pneumo.formats.table import Table
from pneumo.formats.timing.sampling import to_source
from pneumo.formats.timing.time_column import find_time

# Without a time column, this many empty rows together are a gap; fewer are only spacing.
_GAP_ROWS = 3
_TAIL_BYTES = 2**16
_WRAPPED_ROW = re.compile(rb'^"((?:[^"\n]|"")*+)"[,;\t ]*$', re.MULTILINE)


def read_source(data: bytes, options: Options, format_name: str = "text") -> Source:
    return to_source(format_name, read_table(data, options), options)


def read_table(data: bytes, options: Options) -> Table:
    data, breaks = join_broken_cells(data)
    data = _unwrapped(data)
    layout = sniff(data, options)
    body, notes = whole_rows(skip_lines(data, layout.start), layout)
    table = parse(body, layout).warned(*notes)
    if table.lines is not None and len(breaks):
        table = replace(table, lines=table.lines + np.searchsorted(breaks, table.lines))
    table = _without_surplus(table, layout)
    if find_time(table, options) is None:
        table = _without_spacing(table, body)
    return replace(table, fields=[field.with_usual_unit() for field in table.fields])


def _unwrapped(data: bytes) -> bytes:
    """Take off the quotes that a spreadsheet puts round rows which it held in a single cell."""
    lines = [line for line in data[-_TAIL_BYTES:].split(b"\n")[1:] if line.strip()]
    rows = [match[1] for line in lines if (match := _WRAPPED_ROW.fullmatch(line))]
    # One column of quoted numbers, such as "480,25", needs its quotes.
    several = sum(not cells.is_value(row.decode(errors="replace")) for row in rows)
    if 2 * several <= len(lines):
        return data
    return _WRAPPED_ROW.sub(lambda match: match[1].replace(b'""', b'"'), data)


def skip_lines(data: bytes, count: int) -> bytes:
    start = 0
    for _ in range(count):
        start = data.index(b"\n", start) + 1
    return data[start:]


def whole_rows(body: bytes, layout: Layout) -> tuple[bytes, tuple[str, ...]]:
    """Drop a last line that was cut short, as happens when a recorder stops while writing."""
    end = body.rfind(b"\n") + 1
    tail = body[max(end - _TAIL_BYTES, 0) :].decode(errors="replace").split("\n")[1:]
    rows = [cells.split(line.rstrip(layout.separator), layout.separator) for line in tail[-20:]]
    if len(rows) < 2 or not rows[-1] or not cells.is_value(rows[-1][0]):
        return body, ()
    *before, last = rows
    written = len(cells.split(tail[-1], layout.separator))
    lacks_cells = written < min(layout.width, len(before[-1]))
    if lacks_cells or all(row and _lacks_digits(last[-1], row[-1]) for row in before):
        return body[:end], ("the last line is cut off and was left out",)
    return body, ()


def _lacks_digits(cell: str, usual: str) -> bool:
    """Whether a cell stops before the decimal mark, as "48" does among the likes of "480.25"."""
    match = re.fullmatch(r"-?(\d+)[.,]\d+", usual)
    return match is not None and cell.lstrip("-").isdecimal() and len(cell) < len(match[1])


def _without_surplus(table: Table, layout: Layout) -> Table:
    """Drop the cells beyond the table's width. A number there means that the row is garbled."""
    width = max(layout.width, len(layout.header.names))
    fields, surplus = table.fields[:width], table.fields[width:]
    garbled = np.flatnonzero(np.any([np.isfinite(field.values) for field in surplus], axis=0))
    table = replace(table, fields=fields)
    if not len(garbled):
        return table
    fields = [replace(field, values=field.values.copy()) for field in fields]
    for field in fields:
        field.values[garbled] = np.nan
    return replace(table, fields=fields).warned(
        f"{len(garbled)} row(s) have more cells than the table has columns and became gaps, "
        f"the first at {table.where(int(garbled[0]))}"
    )


def _without_spacing(table: Table, body: bytes) -> Table:
    """With no time column every row is a sample, so take out the rows that are not."""
    numeric = [field for field in table.fields if not names.is_mark(field.name)]
    bare = ~np.any([np.isfinite(field.values) for field in numeric], axis=0)
    if not bare.any():
        return table
    lines = body.split(b"\n")
    blank, text = np.zeros((2, table.rows), dtype=bool)
    for row in np.flatnonzero(bare[: len(lines)]):
        line = lines[row].decode(errors="replace")
        blank[row] = not line.strip(" \t,;|")
        text[row] = cells.is_comment(line)
    for field in numeric:
        text[field.words.index[field.words.str.startswith(field.name or "\n")]] = True
    spacing = _short_runs(blank)
    keep = ~(spacing | (text & bare))
    worded = np.any([field.filled for field in numeric], axis=0) & bare
    inside = np.flatnonzero(~(blank | worded | text))
    if not len(inside):
        raise InputError("it holds no rows of numbers")
    keep[inside[-1] + 1 :] = False
    if len(skipped := np.flatnonzero(spacing[: inside[-1]])):
        first = table.where(int(skipped[0]))
        table = table.warned(f"skipped {len(skipped)} empty row(s), the first at {first}")
    return table.only(keep)


def _short_runs(mask: Bools) -> Bools:
    starts, ends = runs(mask)
    short = mask.copy()
    short[mask] = np.repeat(ends - starts < _GAP_ROWS, ends - starts)
    return short

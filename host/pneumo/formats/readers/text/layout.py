"""Working out from a table's first lines how it is written: separator, header and decimal mark."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from pneumo.errors import InputError
from pneumo.formats import limits
from pneumo.formats.channels import names
from pneumo.formats.options import Options
from pneumo.formats.readers.text import cells
from pneumo.formats.readers.text.header import Header, find_header
from pneumo.formats.readers.text.stated_rate import stated_rate

# In order of preference, for the rare table that two of them split equally well.
_SEPARATORS = ("\t", ";", "|", ",", cells.SPACES, cells.NO_SEPARATOR)
_HEAD_BYTES = 2**20
_HEAD_LINES = 1500
_SAMPLE_LINES = 60
_PROBES, _PROBE_BYTES, _PROBE_LINES = 10, 2048, 8
_RUN_LINES = 4


@dataclass(frozen=True)
class Layout:
    """`start` counts the lines before the samples, and `width` the cells of a usual row."""

    separator: str
    start: int
    width: int
    header: Header
    decimals: Sequence[str]
    text_columns: frozenset[int] = frozenset()
    warnings: tuple[str, ...] = ()
    cell_units: Mapping[int, str] = field(default_factory=dict)
    rate_hz: float | None = None


@dataclass(frozen=True)
class _Glimpse:
    """A file's first lines, which of them have content, and rows from there and further on."""

    lines: list[str]
    content: list[int]
    sample: list[str]


def sniff(data: bytes, options: Options) -> Layout:
    glimpse = _glimpse(data)
    separator = max(_SEPARATORS, key=lambda candidate: _merit(glimpse.sample, candidate))
    layout = _lay_out(glimpse, separator, options)
    if separator == "," and _is_one_column(glimpse, layout, options):
        return _lay_out(glimpse, cells.NO_SEPARATOR, options)
    if layout.header.problem:
        raise InputError(layout.header.problem)
    return layout


def _glimpse(data: bytes) -> _Glimpse:
    head = data[:_HEAD_BYTES].split(b"\n", _HEAD_LINES)
    if len(head) > _HEAD_LINES or (len(data) > _HEAD_BYTES and len(head) > 1):
        head.pop()
    lines = [line.decode(errors="replace") for line in head]
    content = [n for n, line in enumerate(lines) if _has_content(line)]
    sample = [lines[n] for n in content[-_SAMPLE_LINES:]]
    # The head may end within a gap, whose rows show little of the table.
    seen = sum(map(len, head)) + len(head)
    for start in range(seen, len(data), max((len(data) - seen) // _PROBES, _PROBE_BYTES)):
        probe = data[start : start + _PROBE_BYTES].decode(errors="replace").split("\n")[1:-1]
        sample += list(filter(_has_content, probe))[:_PROBE_LINES]
    return _Glimpse(lines, content, sample)


def _has_content(line: str) -> bool:
    return bool(line.strip(' \t,;|"')) and not cells.is_comment(line)


def _valued_rows(lines: Sequence[str], separator: str) -> list[list[str]]:
    rows = (cells.split(line, separator) for line in lines)
    return [row for row in rows if any(map(cells.is_value, row[: limits.MAX_CHANNELS]))]


def _usual_width(rows: Sequence[list[str]]) -> int:
    """Return the greatest width that is common, since rows may leave out empty cells."""
    counts = Counter(map(len, reversed(rows))).most_common()
    common = [width for width, count in counts if count >= max(_RUN_LINES, len(rows) / 6)]
    return max(common, default=counts[0][0])


def _merit(lines: Sequence[str], separator: str) -> float:
    """Score a separator by the share of the text that it cuts into values, in most of the rows."""
    rows = _valued_rows(lines, separator)
    if not rows or (_usual_width(rows) < 2 and separator != cells.NO_SEPARATOR):
        return 0.0
    found = [cell for row in rows for cell in row[: limits.MAX_CHANNELS]]
    share = sum(len(cell) for cell in found if cells.is_value(cell)) / sum(map(len, found))
    # Tabs and semicolons have no other use in a row, as commas and spaces do.
    return round(share * len(rows) / len(lines), 1) + 0.1 * (separator in "\t;") + 0.01


def _lay_out(glimpse: _Glimpse, separator: str, options: Options) -> Layout:
    sample = _valued_rows(glimpse.sample, separator)
    if not sample or not glimpse.content:
        raise InputError("it holds no rows of numbers")
    width = _usual_width(sample)
    limits.check_channels(width)
    sample = [row for row in sample if len(row) == width]
    # Prose has a number here and there; a short table under a long title at least ends in them.
    if 4 * len(sample) < len(glimpse.sample) and not _valued_rows(glimpse.sample[-2:], separator):
        raise InputError("it holds no rows of numbers")
    rows = {n: cells.split(glimpse.lines[n], separator) for n in glimpse.content}
    start = _first_run(rows, sample)
    header = find_header(glimpse.lines[:start], separator, sample)
    if (last := header.line) is not None:
        start = next((n for n in rows if last < n < start and _belongs(rows[n], width)), start)
    body = [*(row for n, row in rows.items() if n >= start), *sample]
    columns = [[row[i] for row in body if i < len(row) and row[i]] for i in range(width)]
    cell_units = {i: unit for i, cell in enumerate(sample[0]) if (unit := cells.unit_in(cell))}
    for i, unit in cell_units.items():
        columns[i] = [cell.removesuffix(unit).strip() for cell in columns[i]]
    decimals, notes = _decimals(columns, separator, options)
    text = {i for i, name in enumerate(header.names) if names.is_mark(name)}
    text |= {i for i, column in enumerate(columns) if column and all(":" in c for c in column[:3])}
    rate_hz, doubts = stated_rate(glimpse.lines[:start], decimals[-1])
    notes += () if options.rate_hz else doubts
    return Layout(
        separator, start, width, header, decimals, frozenset(text), notes, cell_units, rate_hz
    )


def _first_run(rows: dict[int, list[str]], sample: Sequence[list[str]]) -> int:
    """Return the first line from which several in a row hold values where the sample does."""
    columns = enumerate(zip(*sample, strict=True))
    numeric = [i for i, column in columns if 2 * sum(map(cells.is_value, column)) > len(column)]

    def fits(row: list[str]) -> bool:
        found = [row[i] for i in numeric if i < len(row) and row[i]]
        return bool(found) and all(map(cells.is_value, found)) and any(c.strip("-") for c in row)

    def full(row: list[str]) -> bool:
        return 2 * sum(i < len(row) and bool(row[i]) for i in numeric) > len(numeric)

    run: list[int] = []
    for n, row in rows.items():
        run = [*run, n] if fits(row) else []
        if len(run) == _RUN_LINES:
            break
    # A short table may end in a line of text.
    run = run or [n for n, row in rows.items() if fits(row)] or [max(rows)]
    # A few lines with little in them, such as a date alone, are titles. Many are a gap.
    return next((n for n in run if full(rows[n])), run[0])


def _belongs(row: list[str], width: int) -> bool:
    """Whether a line between the header and the first clean rows is a damaged row of samples."""
    return len(row) == width and any(cells.is_value(cell) and cell.strip("-") for cell in row)


def _decimals(
    columns: list[list[str]], separator: str, options: Options
) -> tuple[list[str], tuple[str, ...]]:
    if options.decimal:
        return [options.decimal] * len(columns), ()
    proven = [
        cells.decimal_mark(column[:: len(column) // 200 + 1]) or cells.decimal_mark_by_size(column)
        for column in columns
    ]
    usual = next((mark for mark in proven if mark), None)
    if usual:
        return [mark or usual for mark in proven], ()
    # Where semicolons part the cells, a point may well group thousands.
    for mark, name, other in ((",", "comma", "."), (".", "point", ","))[: 1 + (separator == ";")]:
        marked = (c for column in columns for c in column if mark in c)
        if cell := next((c for c in marked if cells.number(c) is not None), None):
            advice = f"if it is not, give --decimal {other}"
            return [mark] * len(columns), (
                f"took the {name} in {cell!r} as a decimal mark; {advice}",
            )
    return ["."] * len(columns), ()


def _is_one_column(glimpse: _Glimpse, layout: Layout, options: Options) -> bool:
    """Tell one column with decimal commas from two columns of whole numbers."""
    body = [glimpse.lines[n].strip() for n in glimpse.content if n >= layout.start]
    if options.decimal == "." or len(layout.header.names) > 1 or layout.width != 2:
        return False
    pairs = [match for line in body if (match := re.fullmatch(r"(-?\d+),(\d+)([eE].\d+)?", line))]
    if len(pairs) < len(body) / 2:
        return False
    padded = any(re.match(r"0\d", pair[2]) or pair[1] == "-0" for pair in pairs)
    if padded or options.decimal == ",":
        return True
    if all(int(a[1][:30]) < int(b[1][:30]) for a, b in pairwise(pairs)):
        return False
    if layout.header.problem:
        return True
    raise InputError(
        f"{body[0][:30]!r} may be one number or two; say which with --decimal , or --decimal ."
    )

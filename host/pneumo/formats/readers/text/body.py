"""Parsing the rows of a table. pandas does the work; only odd cells are looked at one by one."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pneumo.arrays import Floats
from pneumo.errors import InputError
from pneumo.formats import limits
from pneumo.formats.readers.text import cells
from pneumo.formats.readers.text.layout import Layout
from pneumo.formats.table import Field, Table, no_words

# One odd cell makes pandas hand over a whole chunk's column as text.
_CHUNK_CELLS = 300_000
_COMMENT = re.compile(rb"^[ \t]*(?:#(?!N/A|NV|[A-Z/0]+!)|%|//).*", re.M)
_Parsed = tuple[Floats, "pd.Series[str]"]


def parse(body: bytes, layout: Layout) -> Table:
    """Return a row for every line, blank or not, and a field for every cell that any line has."""
    if b"#" in body or b"%" in body or b"//" in body:
        body = _COMMENT.sub(b"", body)
    if b"\x00" in body:
        # pandas would end a cell at the zero, and take the digits before it for the number.
        body = body.replace(b"\x00", b"?")
    table = _parse(body, layout)
    if layout.separator == cells.SPACES and _has_short_rows(table, layout.width):
        return _parse_by_tabs(body, layout)
    return table


def _parse(body: bytes, layout: Layout) -> Table:
    width = max(
        layout.width, len(layout.header.names), _width(body[: body.find(b"\n") + 1], layout)
    )
    try:
        return _table(body, layout, width, csv.QUOTE_MINIMAL)
    except pd.errors.ParserError:
        width = max(width, _width(body, layout))
    limits.check_channels(width)
    for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_NONE):
        try:
            return _table(body, layout, width, quoting)
        except pd.errors.ParserError as error:
            reason = " ".join(str(error).split())
    raise InputError(f"its rows cannot be split into columns ({reason})")


def _width(body: bytes, layout: Layout) -> int:
    lines = io.BytesIO(body)
    if layout.separator == cells.SPACES:
        return max((len(line.split()) for line in lines), default=0)
    separator = layout.separator.encode()
    return max((line.count(separator) + 1 for line in lines), default=0)


def _table(body: bytes, layout: Layout, width: int, quoting: int) -> Table:
    parts: list[list[_Parsed]] = [[] for _ in range(width)]
    decimals = [*layout.decimals, *[layout.decimals[-1]] * width]
    rows = 0
    for chunk in _chunks(body, layout, width, quoting):
        for i, part in enumerate(parts):
            decimal = None if i in layout.text_columns else decimals[i]
            part.append(_convert(chunk[i], decimal, layout.cell_units.get(i, ""), rows))
        rows += len(chunk)
    headings = [*zip(layout.header.names, layout.header.units, strict=True), *[("", "")] * width]
    fields = []
    for i, (name, unit) in enumerate(headings[:width]):
        values, words = zip(*parts[i], strict=True)
        parts[i].clear()
        found = [part for part in words if len(part)] or [no_words()]
        unit = layout.cell_units.get(i, unit)
        fields.append(Field(i + 1, name, unit, np.concatenate(values), pd.concat(found)))
    lines = np.arange(layout.start + 1, layout.start + 1 + rows)
    return Table(fields, lines, layout.rate_hz, layout.warnings)


def _chunks(body: bytes, layout: Layout, width: int, quoting: int) -> Iterator[pd.DataFrame]:
    """Parse whole lines a piece at a time, each behind a full first row.

    pandas takes the width from a piece's first row, and would cut longer rows short in silence.
    """
    spaces = layout.separator == cells.SPACES
    ruler = layout.separator.join("0" * width).encode() + b"\n"
    start = 0
    while start < len(body):
        end = body.find(b"\n", start + 8 * _CHUNK_CELLS * layout.width // width) + 1 or len(body)
        frame = pd.read_csv(  # type: ignore[call-overload]
            io.BytesIO(ruler + body[start:end]),
            sep=r"\s+" if spaces else layout.separator,
            header=None,
            dtype=dict.fromkeys(layout.text_columns, object),
            decimal="," if "," in layout.decimals else ".",
            quoting=quoting,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            encoding_errors="replace",
        )
        yield frame.iloc[1:]
        start = end


def _convert(column: "pd.Series[str]", decimal: str | None, unit: str, first_row: int) -> _Parsed:
    """Part a column into numbers and words. With no decimal mark, all that is there is words."""
    if decimal is None:
        rows = np.flatnonzero(column.notna())
        words = pd.Series(column.to_numpy(object)[rows], index=rows + first_row, dtype=object)
        return np.full(len(column), np.nan), words
    if column.dtype.kind in "iuf":
        return column.to_numpy(np.float64), no_words()
    codes, spellings = pd.factorize(column)
    texts = np.array(
        [str(spelling).strip().removesuffix(unit) for spelling in spellings], dtype=object
    )
    found = [cells.number(text, decimal) for text in texts]
    # The code of an empty cell is -1, which picks the entry that is added last.
    values = np.array([*found, np.nan], dtype=np.float64)[codes]
    rows = np.flatnonzero(np.array([*(number is None for number in found), False])[codes])
    return values, pd.Series(texts[codes[rows]], index=rows + first_row, dtype=object)


def _has_short_rows(table: Table, width: int) -> bool:
    return bool((table.fields[0].filled & ~table.fields[width - 1].filled).any())


def _parse_by_tabs(body: bytes, layout: Layout) -> Table:
    """Parse rows in which an empty cell between spaces would let its neighbours slide left."""
    lines, unclear = [], []
    for n, line in enumerate(body.split(b"\n")):
        row = line.split()
        if 0 < len(row) < layout.width:
            single = re.split(b"[ \t]", line)
            if len(single) == layout.width:
                row = single
            elif len(row) > 1:
                row = row[:1]
                unclear.append(layout.start + 1 + n)
        lines.append(b"\t".join(row))
    table = _parse(b"\n".join(lines), replace(layout, separator="\t"))
    if not unclear:
        return table
    return table.warned(
        f"{len(unclear)} row(s) lack a cell, and spaces do not show which; they became gaps, "
        f"the first at line {unclear[0]}"
    )

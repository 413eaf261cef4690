"""Finding the row of names, and of units, among the titles and comments above a table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pneumo.formats.channels import names, units
from pneumo.formats.readers.text import cells
from pneumo.formats.timing.clock import DATE

_MOST_LINES = 200
_LONGEST_LINE = 20_000


@dataclass(frozen=True)
class Header:
    """`line` is the index of the header's last line. `problem` says why none could be used."""

    names: Sequence[str] = ()
    units: Sequence[str] = ()
    line: int | None = None
    problem: str = ""


def find_header(lines: Sequence[str], separator: str, sample: Sequence[list[str]]) -> Header:
    """Pick the line above the samples that fits their columns and names the most known things."""
    numbered = [(n, line) for n, line in enumerate(lines) if len(line) < _LONGEST_LINE]
    numbered = numbered[-_MOST_LINES:]
    fitting = {n: row for n, line in numbered if (row := _fit(line, separator, sample))}
    if not fitting:
        return Header(problem=_misfit(numbered, separator, sample))
    best = max(fitting, key=lambda n: (*_likeness(fitting[n]), n))
    parts = [units.split_unit(heading) for heading in fitting[best]]
    found = [unit for _, unit in parts]
    last = best
    for n, line in numbered:
        row = cells.split(_uncommented(line), separator)
        ruled = n == last + 1 and any(row) and not "".join(row).strip("-=")
        if n > best and (_is_units(row) or ruled):
            stated = [_bare_unit(cell) for cell in row] + [""] * len(found)
            found, last = [own or below for own, below in zip(found, stated, strict=False)], n
    return Header([name for name, _ in parts], found, last)


def _likeness(row: Sequence[str]) -> tuple[bool, bool, int]:
    """Rank a row as the header: names beat units, and time is named in few titles."""
    timed = any(names.is_time(units.split_unit(c)[0]) and not units.is_unit(c) for c in row)
    return not _is_units(row), timed, _known(row)


def _uncommented(line: str) -> str:
    return re.sub(r"^\s*(#+(?![,;\t])|%+|//) ?", "", line)


def _splits(line: str, separator: str) -> Iterator[list[str]]:
    """Give the ways to split a header, which people type less strictly than the rows."""
    line = _uncommented(line)
    if separator == cells.SPACES:
        yield [cell.strip() for cell in re.split(r"\t+| {2,}", line.strip())]
        yield re.findall(r"\"[^\"]*\"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|\S+", line)
        yield [cell.strip() for cell in re.findall(r"[^(\[]+[(\[][^)\]]*[)\]]|\S.*", line)]
        yield from (cells.split(line, other) for other in ",;")
    else:
        row = cells.split(line, separator)
        yield row
        yield [cell for cell in row if cell]
        if len(row) == 1 and separator != cells.NO_SEPARATOR:
            yield from (r for other in ",;\t " if _known(r := cells.split(line, other)) > 1)


def _fit(line: str, separator: str, sample: Sequence[list[str]]) -> list[str] | None:
    """Return the line as one heading a column, if it can be that."""
    used = max(len(_trimmed(row)) for row in sample)
    for split in _splits(line, separator):
        row = _trimmed(split)
        words = [cell for cell in row if cell and not cells.is_value(cell)]
        if not words or (len(words) < sum(map(bool, row)) and _known(row) < len(words)):
            continue
        if len(row) == used - 1 and _known(row):
            row = _with_missing_heading(row, split, sample)
        # Rows may leave out their last cells, but only those of a column such as comments.
        spare_ok = all(names.is_mark(cell) for cell in row[len(sample[0]) :])
        if len(row) >= used and spare_ok and not _is_prose(row, line):
            return row
    return None


def _with_missing_heading(
    row: list[str], split: list[str], sample: Sequence[list[str]]
) -> list[str]:
    """Add a heading for R's row numbers, or for a date that a space parts from its time."""
    first = [cells_[0] for cells_ in sample[:8]]
    if all(re.fullmatch(DATE, cell) for cell in first):
        return ["date", *row]
    if all(map(str.isdecimal, first)) and len(set(first)) == len(first) and len(split) == len(row):
        numbers = [float(cell) for cell in first]
        if numbers[-1] - numbers[0] == len(first) - 1:
            return ["index", *row]
    # The last column may simply have no name.
    return [*row, ""] if len(split) > len(row) or not cells.is_value(sample[0][-1]) else row


def _is_prose(row: list[str], line: str) -> bool:
    """Tell a title or a setting, which may have as many parts as there are columns, from names."""
    # Vernier puts the run's name before every heading, as in "Run 1:Time (s)".
    if (
        len(row) > 1
        and all(map(names.group_of, row))
        and names.is_time(units.split_unit(row[0])[0])
    ):
        return False
    if any(":" in cell or "=" in cell for cell in row) or cells.is_comment(line):
        return 2 * _known(row) < len(row) or any(len(cell.split()) > 4 for cell in row)
    return False


def _misfit(lines: list[tuple[int, str]], separator: str, sample: Sequence[list[str]]) -> str:
    """Say so if the line above the samples is plainly a header, but for other columns."""
    for n, line in reversed(lines):
        if line.strip() and not cells.is_comment(line):
            row = _trimmed(cells.split(line, separator))
            if row and 2 * _known(row) > len(row) and all(len(c.split()) < 3 for c in row):
                used = max(len(_trimmed(row)) for row in sample)
                commas = separator == "," and used > len(row)
                return (
                    f"the header at line {n + 1} names {len(row)} column(s), but the rows have "
                    f"{used}{'; is the comma also the decimal mark?' if commas else ''}"
                )
            break
    return ""


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((i + 1 for i, cell in enumerate(row) if cell), default=0)]


def _known(row: Sequence[str]) -> int:
    parts = map(units.split_unit, row)
    return sum(names.is_time(name) or bool(names.suggest(name)) for name, _ in parts)


def _bare_unit(cell: str) -> str:
    text = cell.strip("'()[] ")
    return text if text.strip("-=*") else ""


def _is_units(row: Sequence[str]) -> bool:
    stated = [cell.strip("'") for cell in row if _bare_unit(cell)]
    marked = [
        cell
        for cell in stated
        if units.is_unit(cell) or re.fullmatch(r"[(\[].*[)\]]|hh:mm\S*", cell, re.I)
    ]
    named = any(names.suggest(cell) for cell in stated if cell not in marked)
    return bool(marked) and 2 * len(marked) >= len(stated) and not named

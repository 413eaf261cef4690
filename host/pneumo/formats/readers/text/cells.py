"""Single cells: splitting a line into them, and telling numbers from words."""

import csv
import math
import re
import statistics
import unicodedata
from collections.abc import Sequence

from pneumo.formats.channels import units
from pneumo.formats.timing.clock import CLOCK, DATE

SPACES = " "
# A table of one column is split at a character that no text holds.
NO_SEPARATOR = "\x1f"
COMMENT_STARTS = ("#", "%", "//")

_MISSING = re.compile(
    r"[-–—?.*]*|[+-]?nan|n/?a|null|none|nil|missing|<na>|#(n/a|nv|value!|div/0!|num!|ref!)", re.I
)
_MISSING_FIRST = re.compile(r"#(n/a|nv|value!|div/0!|num!|ref!)", re.I)
# Spaces and apostrophes group digits; spreadsheets put an apostrophe or ="..." round text.
_ORNAMENTS = str.maketrans({"−": "-", **dict.fromkeys("\u00a0\u202f\u2009'’\"=", None)})
# As a spreadsheet's accounting formats write it: (1.5) or 1.5-.
_NEGATIVE = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
_SPACE_GROUPED = re.compile(r"[+-]?\d{1,3}( \d{3})+([.,]\d+)?")
_WITH_UNIT = re.compile(r"[+-]?[\d.,]*\d ?([^\d.,\s]\S{0,9})")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}({re.escape(group)}\d{{3}})+({re.escape(mark)}\d*)?")
    for mark, group in (".,", ",.")
}
# Read with a decimal mark, a column would fall by more than this as it passes a thousand.
_LEAP = 100


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        line = line.replace("\t", " ").strip(" ")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def is_comment(line: str) -> bool:
    line = line.lstrip()
    return line.startswith(COMMENT_STARTS) and not _MISSING_FIRST.match(line)


def number(cell: str, decimal: str = ".") -> float | None:
    """Return a cell's number, NaN if the cell says that there is none, and None for a word."""
    text = cell.partition(" #")[0].translate(_ORNAMENTS).strip()
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
    if text.endswith((")", "-")) and (negative := _NEGATIVE.fullmatch(text)):
        text = f"-{negative[1] or negative[2]}"
    if " " in text and _SPACE_GROUPED.fullmatch(text):
        text = text.replace(" ", "")
    if _other(decimal) in text:
        for mark in (decimal, _other(decimal)):
            if _GROUPED[mark].fullmatch(text):
                text = text.replace(_other(mark), "")
                break
    try:
        return float(text.replace(",", ".").replace("_", "?"))
    except ValueError:
        return math.nan if _MISSING.fullmatch(text) else None


def unit_in(cell: str) -> str:
    """Return the unit that follows the number in a cell such as "480.2 ohm", if one does."""
    match = _WITH_UNIT.fullmatch(cell)
    return match[1] if match and units.is_unit(match[1]) else ""


def is_moment(cell: str) -> bool:
    return CLOCK.fullmatch(cell) is not None or re.fullmatch(DATE, cell) is not None


def is_value(cell: str) -> bool:
    """Whether a cell belongs in a row of samples: a number, a time, or a missing one."""
    return bool(cell) and (number(cell) is not None or is_moment(cell) or bool(unit_in(cell)))


def decimal_mark(cells: Sequence[str]) -> str | None:
    """Return the mark that some cell proves. "1,234" proves nothing, but "0,234" does."""
    votes = dict.fromkeys(".,", 0)
    for cell in cells:
        text = cell.translate(_ORNAMENTS)
        mark = max(".,", key=text.rfind)
        if mark in text and number(text) is not None:
            if not _GROUPED[_other(mark)].fullmatch(text):
                votes[mark] += 1
            elif text.count(mark) > 1:
                votes[_other(mark)] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def decimal_mark_by_size(column: Sequence[str]) -> str | None:
    """Return the mark that a column's sizes show: among 960 and 998, "1.002" is a thousand."""
    bare = [int(cell) for cell in column if re.fullmatch(r"[0-9]{3}", cell)]
    for mark, pattern in _GROUPED.items():
        leads = [abs(int(c.partition(_other(mark))[0])) for c in column if pattern.fullmatch(c)]
        if bare and leads and statistics.median(bare) > _LEAP * min(leads):
            return mark
    return None


def _other(mark: str) -> str:
    return "," if mark == "." else "."

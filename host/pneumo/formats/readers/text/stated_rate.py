"""A sample rate that the lines above a table state, as in "Sampling rate: 125 Hz"."""

import re
from collections.abc import Sequence

from pneumo.formats.channels import units
from pneumo.formats.readers.text import cells

_STATEMENT = re.compile(
    r"\b(?:sampl\w*[ _-]?(?:rate|freq\w*)|fs|abtastrate)[ _]*(?P<before>[(\[]?k?hz[)\]]?)?"
    # After a comma that parts cells, the next comma is no decimal mark.
    r"(?:[\s:=]*(?P<parted>,) *|[\s:=,;\"]+)"
    r"(?P<number>(?:(?:10|\d)[ '\u00a0\u202f]\d{3}|\d+)(?:(?(parted)\.|[.,])\d+)?(?:e[-+]?\d+)?)"
    r"\s*[(\[]?(?P<after>[^\s,;\"()\[\]]*(?: per \w+)?)",
    re.I,
)
_KILOHERTZ = r"k(hz|s/s|sa/s|sps|samples/s)?"
# No recorder of breathing is faster, so "125.000" is not in thousands.
_FASTEST_HZ = 10_000


def stated_rate(lines: Sequence[str], decimal: str) -> tuple[float | None, tuple[str, ...]]:
    """Return the rate if the lines agree on one, and a warning if its number reads two ways."""
    found: dict[float, tuple[str, ...]] = {}
    for match in filter(None, map(_STATEMENT.search, lines)):
        unit = units.tidy(match["before"] or match["after"])
        marks = decimal, "," if decimal == "." else "."
        rates = [_in_hertz(cells.number(match["number"], mark) or 0.0, unit) for mark in marks]
        rates = [rate for rate in rates if rate <= _FASTEST_HZ] or rates[:1]
        note = f"took the rate {match['number']!r} as {rates[0]:g} Hz; if it is not, give --rate"
        found[rates[0]] = (note,) if len(set(rates)) > 1 else ()
    return found.popitem() if len(found) == 1 and all(found) else (None, ())


def _in_hertz(number: float, unit: str) -> float:
    """Return 0 where the unit shows that the number is no rate, and gives no way to one."""
    if re.fullmatch(_KILOHERTZ, unit):
        return 1000 * number
    if unit.endswith("/min"):
        return number / 60
    # Some recorders call the time between two samples their rate.
    if 0 < (step_s := number * units.SECONDS.get(unit.removesuffix("/sample"), 0.0)) <= 1:
        return float(f"{1 / step_s:.12g}")
    return 0.0 if re.match(r"[/:.x×*-]\d", unit) else number

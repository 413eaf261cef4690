"""Lines of `name:value` pairs, as Arduino's serial plotter takes them."""

import re
from collections import Counter

from pneumo.formats import limits
from pneumo.formats.options import Options
from pneumo.formats.readers.text import delimited
from pneumo.formats.source import Source

_VALUE = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|-?nan|-?inf|ovf"
_PAIR = re.compile(rf"([^\W\d][^:=,;\t]{{0,40}}?) *[:=][ \t]*({_VALUE})(?:[,;\s]+|$)", re.I)
# The serial monitor can put the time of arrival before each line, and Teleplot wants a ">".
_LINE = re.compile(rf"(?:(\d\d:\d\d:\d\d[.,:]\d+) -> )?[>\s]*((?:{_PAIR.pattern})++)", re.I)
_TIME = "time of day"
_PROBE_BYTES = 2**13


def recognises(data: bytes) -> bool:
    middle = max(len(data) - _PROBE_BYTES, 0) // 2
    lines = _lines(data[middle : middle + _PROBE_BYTES])
    matches = [_LINE.fullmatch(line) for line in lines if line.strip()]
    # Names must come again: "Sample 12: 480" is a row of an ordinary table.
    names = [match[3] for match in matches if match]
    return len(names) > max(0.75 * len(matches), 2 * len(set(names)))


def read_source(data: bytes, options: Options) -> Source:
    rows, skipped = _rows(_lines(data))
    seen = Counter(name for row in rows for name in row)
    # A name that comes but once is a setting, or a name that the link garbled or cut.
    names = [name for name in seen if seen[name] > 1]
    limits.check_channels(len(names))
    lines = [
        names,
        *([row.get(name, "nan") for name in names] for row in rows if row.keys() & names),
    ]
    ending = "\n" if data.endswith(b"\n") else ""
    text = "\n".join("\t".join(line) for line in lines) + ending
    source = delimited.read_source(text.encode(), options, "Arduino plotter text")
    if not skipped:
        return source
    return source.warned(
        f"{len(skipped)} line(s) are not name:value pairs, the first at line {skipped[0]}; "
        "those that name a channel became gaps, and the others were skipped"
    )


def _lines(data: bytes) -> list[str]:
    """A spreadsheet that saves the lines again may put them in quotes."""
    return data.decode(errors="replace").replace('"', "").split("\n")


def _rows(lines: list[str]) -> tuple[list[dict[str, str]], list[int]]:
    """Gather the pairs into rows, which may span lines: a row ends where a name comes again."""
    rows: list[dict[str, str]] = []
    skipped = []
    known: set[str] = set()
    for number, line in enumerate(lines, 1):
        if match := _LINE.fullmatch(line):
            pairs = dict(_PAIR.findall(match[2]))
            known.update(pairs)
        else:
            pairs = {name: "nan" for name in known if f"{name}:" in line or f"{name}=" in line}
            skipped += [number] if rows and line.strip() else []
        if pairs:
            if not rows or pairs.keys() & rows[-1].keys():
                rows.append({_TIME: match[1]} if match and match[1] else {})
            rows[-1] |= pairs
    return rows, skipped

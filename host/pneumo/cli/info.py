"""`pneumo info`: what a file holds, and the role that each channel would get."""

from collections.abc import Mapping
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pneumo.cli.common import counted, warn
from pneumo.cli.reading import reads_recordings

if TYPE_CHECKING:
    from pneumo.formats.reading import Survey


@reads_recordings
def info(
    file: Annotated[Path, typer.Argument(help="A recording, or a folder of one file a channel.")],
    *,
    reading: dict[str, Any],
) -> None:
    """List a file's channels and the role that each would get."""
    from pneumo.formats.options import Options
    from pneumo.formats.reading import survey

    found = survey(file, Options.checked(**reading))
    print(f"{file}: {', '.join(_facts(found))}")
    for line in _power(found.source.rest.metadata):
        print(line)
    rows = [("column", "name", "unit", "rate_hz", "samples", "role"), *_rows(found)]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    warn([*found.warnings, *found.casting.problems])


def _facts(found: "Survey") -> list[str]:
    source, rest = found.source, found.source.rest
    duration_s = source.duration_s
    facts = [source.format, f"{duration_s:.6g} s ({timedelta(seconds=round(duration_s))})"]
    if rest.start_time:
        facts.append(f"started {rest.start_time:%Y-%m-%d %H:%M:%S}")
    for what, number in (("mark", len(rest.marks)), ("event", len(rest.events))):
        if number:
            facts.append(counted(number, what))
    return [*facts, "synthetic"] if rest.synthetic else facts


def _power(about: Mapping[str, Any]) -> list[str]:
    """Tell what a pneumo board put in its log."""
    if "end_reason" not in about:
        return []
    lines = [f"log ended: {about['end_reason'] or 'it was not closed, as after a power cut'}"]
    if about["reset_cause"]:
        lines.append(f"board started by: {about['reset_cause']}")
    if about["supply_v"]:
        lines.append(f"supply: {about['supply_start_v']:.2f} V to {about['supply_end_v']:.2f} V")
    if about["usb_power_from_s"] is not None:
        lines.append(f"first on USB power at: {about['usb_power_from_s']:.0f} s")
    return [_printable(line) for line in lines]


def _rows(found: "Survey") -> list[tuple[str, ...]]:
    role_of = {column: role for role, column in found.casting.columns.items()}
    return [
        (
            str(column.number),
            _printable(column.name),
            _printable(column.unit),
            f"{column.rate_hz:.8g}",
            str(column.samples),
            role_of.get(column, "-"),
        )
        for column in found.source.columns
    ]


def _printable(text: str) -> str:
    """Keep a file's control characters away from the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text) or "-"

"""What `calibrate` and `compare` share: the options for the spirometer, and reading both files."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pneumo.errors import InputError

if TYPE_CHECKING:
    from pneumo.recording import Recording

File = Annotated[Path, typer.Argument(help="A recording of impedance or belts.")]
Reference = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="The spirometer's own file, on its own clock; --flow and --flow-unit then apply to "
        "it. Without this, the spirometer is a channel of the recording.",
    ),
]
ReferenceRate = Annotated[
    float | None, typer.Option(metavar="HZ", help="Sample rate of a reference that has no times.")
]
ReferenceSign = Annotated[
    int | None,
    typer.Option(metavar="1|-1", help="The reference's sign on inspiration. Found if not given."),
]
Lag = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS",
        help="The recording's time at the reference's first sample. Found if not given.",
    ),
]
Drift = Annotated[
    float | None,
    typer.Option(
        metavar="PPM", help="How much faster the recording's clock runs. Found if not given."
    ),
]
Start = Annotated[float, typer.Option(metavar="SECONDS", help="Use the recording from this time.")]
End = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Use the recording up to this time.")
]

_SPIROMETER_OPTIONS = ("flow", "flow_unit")
_TEXT_OPTIONS = ("decimal", "encoding", "sheet")


def read_both(
    file: Path, reference: Path | None, reference_rate: float | None, reading: dict[str, Any]
) -> "tuple[Recording, Recording | None]":
    """Read the recording and the spirometer's file, each with the options that concern it."""
    from pneumo.formats import read, read_spirometer

    if reference is None:
        if reference_rate is not None:
            raise InputError("--reference-rate needs --reference")
        return read(file, **reading), None
    own = {name: value for name, value in reading.items() if name not in _SPIROMETER_OPTIONS}
    its = {n: v for n, v in reading.items() if n in (*_SPIROMETER_OPTIONS, *_TEXT_OPTIONS)}
    return read(file, **own), read_spirometer(reference, rate_hz=reference_rate, **its)

"""`pneumo convert`: any recording that pneumo reads, to EDF+ or CSV."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pneumo.cli.common import Force, input_files, warn
from pneumo.cli.reading import reads_recordings
from pneumo.errors import InputError

if TYPE_CHECKING:
    from pneumo.recording import Event, Recording


@reads_recordings
def convert(
    file: Annotated[Path, typer.Argument(help="A recording, or a folder of one file a channel.")],
    out: Annotated[Path, typer.Argument(help="The file to write, ending in .edf or .csv.")],
    events: Annotated[
        bool, typer.Option(help="Analyse the recording, and annotate EDF+ with its events.")
    ] = True,
    force: Force = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Write a recording as EDF+ or CSV, with its marks and gaps."""
    from pneumo.formats import writers
    from pneumo.formats.options import Options
    from pneumo.formats.reading import survey

    inputs = input_files(file)
    writers.check_target(out, inputs, force=force)
    opened = survey(file, Options.checked(**reading))
    recording = opened.recording(strict=False)
    warn(recording.warnings)
    wanted = events and out.suffix.lower() == ".edf" and not opened.casting.problems
    found = _events(recording) if wanted else []
    others = opened.other_channels()
    warn(writers.write(recording, out, others=others, found=found, inputs=inputs, force=force))
    print(f"wrote {out}")


def _events(recording: "Recording") -> "list[Event]":
    from pneumo.pipeline import analyze
    from pneumo.recording import Event

    try:
        table = analyze(recording).events
    except InputError as error:
        warn([f"no events are annotated, because analysis is refused: {error}"])
        return []
    return list(map(Event, table["start_s"], table["end_s"], table["kind"]))

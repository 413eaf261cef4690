"""`pneumo compare`: how well an analysis agrees with a spirometer."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from pneumo.cli import spirometer
from pneumo.cli.common import Force, input_files, warn
from pneumo.cli.reading import reads_recordings
from pneumo.cli.settings import takes_settings


@reads_recordings
@takes_settings
def compare(
    file: spirometer.File,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Folder for the figures and the report.")
    ],
    calibration: Annotated[
        Path | None,
        typer.Option(
            metavar="CAL.json",
            help="The calibration to test. Without one, relative minute volume is compared.",
        ),
    ] = None,
    reference: spirometer.Reference = None,
    start: spirometer.Start = 0.0,
    end: spirometer.End = None,
    lag: spirometer.Lag = None,
    drift: spirometer.Drift = None,
    reference_sign: spirometer.ReferenceSign = None,
    reference_rate: spirometer.ReferenceRate = None,
    force: Force = False,
    *,
    reading: dict[str, Any],
    settings: dict[str, Any],
) -> None:
    """Measure the agreement with a spirometer. A calibration is optional."""
    from pneumo import comparison
    from pneumo.calibration import load
    from pneumo.calibration.reference.spirometer import ReferenceOptions
    from pneumo.pipeline import Settings
    from pneumo.report.comparison import document

    options = ReferenceOptions(reference_sign, lag, drift)
    Settings(**settings)  # A bad setting is refused before any file is read.
    loaded = load(calibration) if calibration else None
    inputs = input_files(file, calibration, reference)
    document.check_folder(out, inputs, force=force)
    recording, separate = spirometer.read_both(file, reference, reference_rate, reading)
    span_s = (start, math.inf if end is None else end)
    result = comparison.compare(
        recording, loaded, separate, options=options, span_s=span_s, **settings
    )
    paths = comparison.write_comparison(result, out, inputs=inputs, force=force)
    for value, meaning in document.headline(result.agreement):
        print(f"{meaning}: {value}")
    if result.agreement["calibrated"]:
        print(document.without_rejected_time(result.agreement))
    else:
        print(document.experiment_text(result.agreement))
    for notice in document.notices(result.agreement):
        print(notice)
    print(f"wrote {' and '.join(map(str, paths))}")
    warn(result.warnings)

"""`pneumo calibrate`: fit impedance or belts to a spirometer or a known volume."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from pneumo.cli import spirometer
from pneumo.cli.common import Force, input_files, warn
from pneumo.cli.reading import reads_recordings
from pneumo.files import refuse_overwrite

_METHOD_HELP = (
    "auto chooses by cross-validation. For impedance: single, posture or full (Młyńczak's 1, 3 "
    "and 18 coefficients). For belts: regression, or m1, m2 or m3 (Seppänen's filter banks)."
)


@reads_recordings
def calibrate(
    file: spirometer.File,
    out: Annotated[Path, typer.Option(metavar="CAL.json", help="The calibration file to write.")],
    reference: spirometer.Reference = None,
    method: Annotated[str, typer.Option(metavar="NAME", help=_METHOD_HELP)] = "auto",
    sensor: Annotated[
        str | None, typer.Option(metavar="ip|belts", help="Calibrate only this sensor.")
    ] = None,
    taps: Annotated[
        int | None, typer.Option(metavar="N", help="Length of each filter, in taps of 20 ms.")
    ] = None,
    series: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of start_s, end_s, posture, depth, rate_bpm."),
    ] = None,
    known_volume: Annotated[
        float | None,
        typer.Option(metavar="LITRES", help="No spirometer: each breath is of this volume."),
    ] = None,
    relative: Annotated[
        bool, typer.Option("--relative", help="No spirometer: only weight the two belts.")
    ] = False,
    previous: Annotated[
        Path | None,
        typer.Option(metavar="CAL.json", help="An earlier calibration: print how far it differs."),
    ] = None,
    start: spirometer.Start = 0.0,
    end: spirometer.End = None,
    lag: spirometer.Lag = None,
    drift: spirometer.Drift = None,
    reference_sign: spirometer.ReferenceSign = None,
    reference_rate: spirometer.ReferenceRate = None,
    force: Force = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Fit impedance or belts to a spirometer, to get litres."""
    from pneumo.calibration import differences, fitting, load, save
    from pneumo.calibration.description import describe, describe_change
    from pneumo.calibration.reference.spirometer import ReferenceOptions
    from pneumo.calibration.request import Request
    from pneumo.calibration.series import read_series

    refuse_overwrite(out, input_files(file, reference, series, previous))
    earlier = load(previous) if previous else None
    request = Request(
        method=method.lower(),
        sensor=sensor,
        taps=taps,
        series=read_series(series) if series else (),
        span_s=(start, math.inf if end is None else end),
        known_volume_l=known_volume,
        relative=relative,
        options=ReferenceOptions(reference_sign, lag, drift),
    )
    recordings = spirometer.read_both(file, reference, reference_rate, reading)
    calibration = fitting.calibrate(*recordings, request)
    save(calibration, out, force=force)
    print(describe(calibration))
    print(f"wrote {out}")
    warn(calibration.warnings)
    if earlier:
        print(describe_change(differences(earlier, calibration), earlier))

"""`pneumo demo`."""

import gzip
from dataclasses import replace
from importlib import resources
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from pneumo.cli.common import Force, warn
from pneumo.cli.verify import verify
from pneumo.errors import BoardError, InputError
from pneumo.files import check_output, written_together

# The folder of this package in which tools/make_demo_logs.py keeps what `record_session` gives.
SHIPPED = "demo_logs"
_SERIES, _SPIROMETER, _LOG = "series.plog", "spirometer.csv", "demo.plog"
_MINUTES = 10
_MARKS = {"supine": "on the back", "left": "on the left side"}


def demo(
    out: Annotated[Path, typer.Option(help="The folder for the logs and the report.")] = Path(
        "demo"
    ),
    force: Force = False,
) -> None:
    """Try pneumo with no board. Calibrates, records and reports a synthetic subject."""
    from pneumo import calibration, report
    from pneumo.calibration.description import describe
    from pneumo.pipeline import analyze
    from pneumo.plog import read_recording
    from pneumo.plog.folder import is_virtual
    from pneumo.report.analysis.outputs import check_folder
    from pneumo.sim.rehearsal import check_spirometer_file

    series, spirometer, log, fit = (out / n for n in (_SERIES, _SPIROMETER, _LOG, "cal.json"))
    check_folder(out, [], force=force)
    check_spirometer_file(spirometer, force=force)
    for path, is_own in (series, is_virtual), (log, is_virtual), (fit, _is_synthetic_calibration):
        check_output(path, is_own=is_own, force=force)

    files = _session()
    with written_together([out / name for name in files]) as scratches:
        for scratch, content in zip(scratches, files.values(), strict=True):
            scratch.write_bytes(content)

    print(f"\n$ pneumo calibrate {series} --reference {spirometer} --out {fit}", flush=True)
    fitted = calibration.calibrate(series, spirometer)
    calibration.save(fitted, fit, force=force)
    print(describe(fitted))
    warn(fitted.warnings)

    print(f"\n$ pneumo verify {log}", flush=True)
    verify([log])

    print(f"\n$ pneumo analyze {log} --calibration {fit} --out {out}", flush=True)
    analysis = analyze(read_recording(log), calibration=fitted)
    report.write_outputs(analysis, out, inputs=[series, spirometer, log, fit], force=force)
    warn(analysis.warnings)
    print(report.terminal_summary(analysis))
    breath_l = analysis.summary["tidal_volume_ml"] / 1000
    litres = f"{breath_l:.2f} L a breath, {analysis.summary['minute_volume_l_min']:.1f} L/min"
    print(f"\nOpen {out / 'report.html'} in a browser: {litres}.")


def _is_synthetic_calibration(path: Path) -> bool:
    """A person's calibration cannot be made again without them, so the demo leaves it be."""
    from pneumo.calibration import load

    try:
        return load(path).synthetic
    except InputError:
        return False


def _session() -> dict[str, bytes]:
    from pneumo.sim.process import micropython_command

    try:
        micropython_command()
    except BoardError:
        print(
            "The virtual board cannot run here, so the demo uses logs that ship with pneumo. It "
            "recorded them earlier, from a synthetic subject."
        )
        folder = resources.files(__package__) / SHIPPED
        names = _SERIES, _SPIROMETER, _LOG
        return {name: gzip.decompress((folder / f"{name}.gz").read_bytes()) for name in names}
    print(
        "The virtual board records a synthetic subject: beside a spirometer, and then for "
        f"{_MINUTES} minutes of sleep ...",
        flush=True,
    )
    return record_session()


def record_session() -> dict[str, bytes]:
    """Record a calibration and some sleep on the virtual board, and return each file by name."""
    from pneumo.sim.rehearsal import rehearse, write_spirometer_file
    from pneumo.synthetic import default_subject, protocol_subject

    awake, asleep, marks = protocol_subject("lying"), default_subject(_MINUTES), dict(_MARKS)
    phases = [replace(phase, mark=marks.pop(phase.posture, "")) for phase in asleep.phases]
    series = rehearse(awake)
    with TemporaryDirectory(prefix="pneumo-") as scratch:
        write_spirometer_file(awake, series.duration_s, Path(scratch, _SPIROMETER))
        flow = Path(scratch, _SPIROMETER).read_bytes()
    return {
        _SERIES: series.log,
        _SPIROMETER: flow,
        _LOG: rehearse(replace(asleep, phases=phases)).log,
    }

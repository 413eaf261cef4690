"""`pneumo simulate`: run the firmware on the virtual board."""

import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pneumo.cli.common import Force, input_files, progress_bar, warn
from pneumo.cli.reading import reads_recordings
from pneumo.errors import InputError
from pneumo.files import check_output, written_together
from pneumo.protocols import PROTOCOLS
from pneumo_shared.boards import BOARDS

if TYPE_CHECKING:
    from pneumo.calibration import Calibration
    from pneumo.recording import Recording
    from pneumo.sim import Run


def _option(metavar: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, show_default=False)


@reads_recordings
def simulate(
    out: Annotated[Path | None, _option("LOG.plog", "Where to put the log.")] = None,
    source: Annotated[
        Path | None, _option("FILE", "A recording to play. Default: a synthetic subject.")
    ] = None,
    protocol: Annotated[
        str | None, _option("NAME", f"The subject acts out a protocol: {', '.join(PROTOCOLS)}.")
    ] = None,
    spirometer: Annotated[
        Path | None,
        _option("OUT.csv", "Also write a spirometer's file of the subject, on its own clock."),
    ] = None,
    minutes: Annotated[
        float | None, _option("N", "How long to record. Default: the whole source, or 10.")
    ] = None,
    sensors: Annotated[
        str | None,
        _option(
            "A,B",
            "From max30001, ad5933, ldc1612, oscillator and lis3dh. Default: to suit the source.",
        ),
    ] = None,
    config: Annotated[Path | None, _option("FILE", "A config.json for the board.")] = None,
    board: Annotated[
        str | None,
        _option("NAME", f"One of {', '.join(BOARDS)}. Default: pico, or pico2 for a long log."),
    ] = None,
    calibration: Annotated[
        Path | None, _option("CAL.json", "From pneumo calibrate, for volumes on the board.")
    ] = None,
    fault: Annotated[
        list[str] | None,
        _option(
            "FAULT",
            "KIND[:TARGET][=VALUE][@START][+DURATION], such as lead_off@30+10. Can be repeated.",
        ),
    ] = None,
    seed: Annotated[int, _option("N", "Seed of the noise and of the synthetic subject.")] = 0,
    flash_image: Annotated[
        Path | None, _option("FILE", "Keep the flash in this file; boot from it if it exists.")
    ] = None,
    serve: Annotated[
        bool, typer.Option("--serve", help="Run in real time on a local port, which is printed.")
    ] = False,
    speed: Annotated[float, _option("N", "With --serve: run this many times as fast.")] = 1.0,
    tcp_port: Annotated[int, _option("N", "With --serve: the port. Default: a free one.")] = 0,
    blank: Annotated[
        bool, typer.Option("--blank", help="With --serve: MicroPython only, no firmware.")
    ] = False,
    force: Force = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Run the firmware on a virtual board, with modelled chips."""
    from pneumo import sim
    from pneumo.plog.folder import is_virtual
    from pneumo.sim.rehearsal import check_spirometer_file

    if serve == (out is not None):
        raise InputError("give either --out LOG.plog, to record a log, or --serve")
    if not serve and (blank or tcp_port or speed != 1):
        raise InputError("--blank, --speed and --tcp-port go with --serve")
    if reading and source is None:
        raise InputError("the options that say how to read a file need --source")
    if (protocol is not None or spirometer) and (serve or source):
        raise InputError("--protocol and --spirometer go with neither --serve nor --source")
    inputs = [*input_files(source), *filter(None, (config, calibration, flash_image))]
    if out:
        check_output(out, inputs, is_virtual, force=force)
        if flash_image and flash_image.absolute() == out.absolute():
            raise InputError("the log and the flash image need two different files")
    if out and spirometer:
        check_spirometer_file(spirometer, inputs, force=force)
        if spirometer.absolute() in [path.absolute() for path in (out, *inputs)]:
            raise InputError("the spirometer needs a file of its own")
    names = None if sensors is None else sensors.lower().replace(",", " ").split()
    options: dict[str, Any] = {
        "minutes": minutes,
        "sensors": names,
        "config": _read_config(config),
        "board": board,
        "calibration": _read_calibration(calibration),
        "faults": fault or (),
        "seed": seed,
        "flash_image": flash_image,
    }
    recording = _read_source(source, reading)
    # Ended from outside, it still clears up after itself.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(0 if serve else 128 + number))
    if out is None:
        _serve(recording, speed=speed, tcp_port=tcp_port, firmware=not blank, **options)
    elif protocol is not None or spirometer:
        _rehearse(protocol, spirometer, out, inputs, options, force)
    else:
        warn(recording.warnings if recording else ())
        _record(partial(sim.simulate, recording, **options), out, inputs, force)


def _read_config(path: Path | None) -> dict[str, Any] | None:
    from pneumo.board.config import load_config

    return load_config(path) if path else None


def _read_calibration(path: Path | None) -> "Calibration | None":
    if path is None:
        return None
    from pneumo.calibration import load

    return load(path)


def _read_source(path: Path | None, reading: dict[str, Any]) -> "Recording | None":
    if path is None:
        return None
    from dataclasses import replace

    from pneumo.formats import read

    return replace(read(path, **reading), name=path.name)


def _rehearse(
    protocol: str | None,
    spirometer: Path | None,
    out: Path,
    inputs: list[Path],
    options: dict[str, Any],
    force: bool,
) -> None:
    from pneumo.sim.rehearsal import choose_subject, rehearse, write_spirometer_file

    subject = choose_subject(protocol, options["minutes"], options["seed"])
    run = _record(partial(rehearse, subject, **options), out, inputs, force)
    if spirometer:
        write_spirometer_file(subject, run.duration_s, spirometer)
        print(f"wrote {spirometer}, a synthetic spirometer's flow on a clock of its own")


def _record(simulate: Callable[..., "Run"], out: Path, inputs: list[Path], force: bool) -> "Run":
    from pneumo.plog.folder import is_virtual

    with progress_bar() as bar:
        task = bar.add_task("Recording", total=1)
        run = simulate(progress=lambda done: bar.update(task, completed=done))
    warn(run.warnings)
    # A restart begins a new log, which is kept beside the first.
    later = [run.logs[name] for name in run.new_logs[1:] if name in run.logs]
    logs = {out: run.log} | {
        out.with_stem(f"{out.stem}-{n}"): log for n, log in enumerate(later, 2)
    }
    for path in logs:
        check_output(path, inputs, is_virtual, force=force)
    with written_together(list(logs)) as scratches:
        for scratch, log in zip(scratches, logs.values(), strict=True):
            scratch.write_bytes(log)
    for path, log in logs.items():
        print(f"wrote {path} ({len(log) / 1024:.1f} KiB)")
    config, minutes = run.config, run.duration_s / 60
    sensors = ", ".join(config["sensors"])
    print(f"{config['note']}: {sensors} on {config['board']}, {minutes:.1f} min")
    return run


def _serve(source: "Recording | None", **options: Any) -> None:
    from pneumo import sim

    with suppress(KeyboardInterrupt), sim.serve(source, **options) as board:
        print(board.port, flush=True)
        if board.radio:
            print(board.radio.port, flush=True)
        warn([*(source.warnings if source else ()), *board.warnings])
        print("The virtual board is running. Ctrl-C ends it.", flush=True)
        board.wait()

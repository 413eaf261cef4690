"""`pneumo flash`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from pneumo.cli.common import UsbPort, counted, progress_bar, warn
from pneumo.errors import InputError


def flash(
    port: UsbPort = None,
    config: Annotated[
        Path | None, typer.Option(help="A config file to replace the board's own.")
    ] = None,
    sensors: Annotated[
        str | None, typer.Option(help="The sensors to use, such as max30001,lis3dh.")
    ] = None,
    calibration: Annotated[
        Path | None, typer.Option(help="A file from `pneumo calibrate`, for volumes on the board.")
    ] = None,
    remove_calibration: Annotated[
        bool, typer.Option("--remove-calibration", help="Delete the board's calibration.")
    ] = False,
    erase_logs: Annotated[
        bool, typer.Option("--erase-logs", help="Delete the logs on the board's flash.")
    ] = False,
    source: Annotated[
        bool, typer.Option("--source", help="Copy .py files instead of compiling them.")
    ] = False,
    board: Annotated[
        str | None,
        typer.Option(
            help="The board's profile, where MicroPython cannot tell, such as healthypi5."
        ),
    ] = None,
) -> None:
    """Install or update the firmware, set the clock and restart. Logs and config are kept."""
    from pneumo.board import flashing
    from pneumo.board.config import load_config
    from pneumo.board.ports import connect

    if calibration and remove_calibration:
        raise InputError("give either --calibration or --remove-calibration")
    calibrate = None
    if calibration:
        from pneumo.calibration import load
        from pneumo.calibration.board import to_device

        calibrate = partial(to_device, load(calibration))
    request = flashing.Request(
        config=load_config(config) if config else None,
        sensors=(sensors or "").lower().replace(",", " ").split(),
        calibrate=calibrate,
        remove_calibration=remove_calibration,
        erase_logs=erase_logs,
        as_source=source,
        board=board,
    )
    with connect(port, "flash") as connection, progress_bar() as bar:
        task = bar.add_task("Copying", total=None)
        outcome = flashing.flash(
            connection, request, lambda done, total: bar.update(task, completed=done, total=total)
        )
    warn(outcome.notes)
    version = ".".join(map(str, outcome.target.version))
    print(f"{outcome.target.machine}, MicroPython {version}")
    copied = counted(outcome.copied, "file")
    print(f"{copied} copied and checked, {outcome.unchanged} unchanged; clock set.")
    if calibration:
        print(f"Loaded the calibration {calibration}.")
    names = ", ".join(sorted(outcome.config["sensors"])) or "no sensors"
    print(f"Running with {names}, wired as {outcome.config['board']}.")
    print("Next: pneumo monitor, or pneumo selftest.")

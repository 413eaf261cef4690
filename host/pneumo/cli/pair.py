"""`pneumo pair`."""

from typing import Annotated

import typer

from pneumo.cli.common import UsbPort, warn
from pneumo.errors import InputError


def pair(
    port: UsbPort = None,
    name: Annotated[
        str | None, typer.Option(help="What to call the board, as in ble://NAME.")
    ] = None,
    off: Annotated[
        bool, typer.Option("--off", help="Turn the radio off, and delete the key.")
    ] = False,
) -> None:
    """Turn a board's Bluetooth on. It gets a new key over USB, and restarts."""
    from pneumo.board import pairing
    from pneumo.board.console import UsbConsole
    from pneumo.board.ports import connect
    from pneumo.board.radio.keys import key_path

    if off and name is not None:
        raise InputError("give either --name or --off")
    with connect(port, "pair") as connection:
        board = UsbConsole(connection)
        board.attach()
        if off:
            print("Bluetooth is off." if pairing.unpair(board) else "Bluetooth was off already.")
            return
        done = pairing.pair(board, name)
    warn(done.warnings)
    print(f"Bluetooth is on. The new key is in {key_path(done.name)}; no older one works.")
    print(f"Next: unplug the board, and run pneumo monitor --port ble://{done.name}")

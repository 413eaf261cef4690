"""Stopping the firmware to work on the board through mpremote's raw REPL."""

import ast
import base64
import io
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from datetime import UTC, datetime
from typing import Any

from mpremote.transport import TransportError

from pneumo.board.console import CommandError, UsbConsole
from pneumo.board.ports import Connection
from pneumo.errors import BoardError
from pneumo_shared.logformat import FIRST_REAL_YEAR

# If the computer falls silent for this long, the board resets itself and records again.
_ABANDONED_MS = 120_000
_CHUNK_BYTES = 3072

_HELPERS = """
import binascii, hashlib, machine, os, sys
def sha(path, left=1 << 40):
    try:
        file = open(path, "rb")
    except OSError:
        return None
    total = hashlib.sha256()
    with file:
        while True:
            data = file.read(min(left, 1024))
            left -= len(data)
            if not data:
                return binascii.hexlify(total.digest()).decode()
            total.update(data)
def walk(folder):
    try:
        entries = list(os.ilistdir(folder))
    except OSError:
        return []
    found = []
    for entry in entries:
        path = folder + "/" + entry[0]
        found += walk(path) if entry[1] == 0x4000 else [path]
    return found
def make_folders(path):
    for end in range(1, len(path)):
        if path[end] == "/":
            try:
                os.mkdir(path[:end])
            except OSError:
                pass
"""

_DEAD_MAN = f"""
try:
    dead_man = machine.Timer(-1)
except ValueError:
    dead_man = machine.Timer(1)
def alive():
    reset = lambda timer: machine.reset()
    dead_man.init(mode=machine.Timer.ONE_SHOT, period={_ABANDONED_MS}, callback=reset)
"""


class Repl:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._prefix = ""
        transport = connection.transport
        # A Ctrl-C that lands in the first moments after a reset is lost, so it gets a second try.
        for _ in range(2):
            # mpremote prints what it could not understand.
            with suppress(TransportError), redirect_stdout(io.StringIO()):
                transport.enter_raw_repl(timeout_overall=connection.timeout_s / 2)
                break
        else:
            raise connection.wrong_device()
        self.run(_HELPERS)

    def reset_if_abandoned(self) -> None:
        self.run(_DEAD_MAN + "alive()")
        self._prefix = "alive()\n"

    def set_clock(self) -> None:
        now = datetime.now(UTC)
        moment = (now.year, now.month, now.day, now.weekday(), now.hour, now.minute, now.second, 0)
        self.run(f"machine.RTC().datetime({moment!r})")

    def run(self, code: str, patience: float = 1) -> bytes:
        """Run code on the board and return what it prints. `patience` stretches the timeout."""
        timeout_s = self._connection.timeout_s * patience
        with redirect_stdout(io.StringIO()):
            output, error = self._connection.transport.exec_raw(self._prefix + code, timeout_s)
        if error:
            reason = error.decode(errors="replace").strip().splitlines()[-1]
            full = "ENOSPC" in reason or reason.endswith("OSError: 28")
            hint = "; its flash is full, so run pneumo pull --delete first" if full else ""
            raise BoardError(f"the board failed with {reason}{hint}")
        return bytes(output)

    def value(self, expression: str, patience: float = 1) -> Any:
        printed = self.run(f"print(repr({expression}))", patience).decode(errors="replace")
        try:
            return ast.literal_eval(printed.strip())
        except (SyntaxError, ValueError):
            raise TransportError("garbled answer") from None

    def hash_of(self, path: str, length: int | None = None) -> str | None:
        """Return the SHA-256 of a file or its first bytes, or None if there is no such file."""
        limit = "" if length is None else f", {length}"
        digest: str | None = self.value(f"sha({path!r}{limit})", patience=10)
        return digest

    def read(self, path: str, offset: int = 0) -> Iterator[bytes]:
        self.run(f"source = open({path!r}, 'rb')\nsource.seek({offset})")
        while chunk := self.value(f"binascii.b2a_base64(source.read({_CHUNK_BYTES}))[:-1]"):
            try:
                yield base64.b64decode(chunk, validate=True)
            except ValueError:
                raise TransportError("garbled answer") from None
        self.run("source.close()")

    def write(self, path: str, data: bytes) -> None:
        self.run(f"make_folders({path!r})\ntarget = open({path!r}, 'wb')")
        for at in range(0, len(data), _CHUNK_BYTES):
            chunk = base64.b64encode(data[at : at + _CHUNK_BYTES])
            self.run(f"target.write(binascii.a2b_base64({chunk!r}))")
        self.run("target.close()")


@contextmanager
def interrupted(connection: Connection) -> Iterator[Repl]:
    """Stop the firmware, which closes its log. Afterwards it records again if it did before."""
    console = UsbConsole(connection)
    running = console.attach(start=False)
    was_recording = running and console.status()["recording"] != "no"
    repl = Repl(connection)
    repl.reset_if_abandoned()
    if repl.value("machine.RTC().datetime()[0]") < FIRST_REAL_YEAR:
        repl.set_clock()
    try:
        yield repl
    except BaseException:
        console.abort_and_restart()
        if was_recording:
            with suppress(OSError):
                _resume(console, "start")
        raise
    console.restart_from_repl()
    if running:
        _resume(console, "start" if was_recording else "stop")


def _resume(console: UsbConsole, command: str) -> None:
    console.attach()
    with suppress(CommandError):  # A full flash refuses; the board says so on its console.
        console.run(command)

"""A board for scripts and notebooks: `pneumo.connect`."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from pneumo.board import pulling
from pneumo.board.console import Console
from pneumo.board.reaching import open_console
from pneumo.board.shelves import open_shelf
from pneumo.board.updates import Stream
from pneumo.errors import BoardError, InputError
from pneumo.recording.display import Brief

_MEASURED = re.compile(r"hours_left|.*_(s|v|bytes|percent)")


@contextmanager
def connect(port: str | None = None) -> Iterator["Board"]:
    """Reach a running board by a serial port or `ble://NAME`; by default the only one on USB."""
    if not isinstance(port, str | None):
        raise InputError(f"a port is text, such as '/dev/ttyACM0' or 'ble://NAME', not {port!r}")
    with open_console(port) as console:
        console.attach()
        status = console.status()
        board = Board(console.port, status["board"], status["firmware"], console)
        try:
            yield board
        finally:
            board._close()


@dataclass(eq=False)
class Board(Brief):
    """A connected board. It goes on recording its own log, whatever is done here."""

    port: str
    board: str
    firmware: str
    _console: Console | None
    _stream: Stream | None = field(default=None, init=False)

    def status(self) -> dict[str, Any]:
        """Return the console's `status`. Measures are numbers, and what is unknown is None."""
        return {name: _value(name, text) for name, text in self._open().status().items()}

    def mark(self, label: str) -> None:
        """Put a label in the board's log, and in the stream if there is one."""
        self._open().run(f"mark {label}")

    def stream(self, seconds: float | None = None, *, ecg: bool = False) -> Stream:
        """Return live samples and breaths to loop over. An earlier stream ends."""
        self._end_stream()
        self._stream = Stream(self._open(), seconds, ecg)
        return self._stream

    def pull(self, folder: str | PathLike[str], *, delete: bool = False) -> list[pulling.Pulled]:
        """Download the logs as `pneumo pull` does. A stream ends."""
        self._end_stream()
        place = Path(folder)
        try:
            place.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{place}: {error.strerror}") from None
        with open_shelf(self._open()) as shelf:
            return list(pulling.pull(shelf, place, delete=delete, progress=lambda *_: None))

    def _facts(self) -> dict[str, Any]:
        facts: dict[str, Any] = {"port": self.port, "board": self.board, "firmware": self.firmware}
        return facts if self._console else facts | {"closed": True}

    def _open(self) -> Console:
        if self._console is None:
            raise BoardError("the connection is closed; use the board inside its `with` block")
        return self._console

    def _end_stream(self) -> None:
        if self._stream:
            self._stream.close()

    def _close(self) -> None:
        self._console = None
        self._end_stream()


def _value(name: str, text: str) -> Any:
    if text == "unknown":
        return None
    if _MEASURED.fullmatch(name):
        return int(text) if text.isdecimal() else float(text)
    return text

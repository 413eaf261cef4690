"""Talking to the running firmware through its console."""

import binascii
import re
import secrets
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Protocol

from pneumo.board.ports import Connection, LinkLostError
from pneumo.errors import BoardError, InputError
from pneumo_shared import protocol
from pneumo_shared.logformat import FIRST_REAL_YEAR

_POLL_S = 0.01
_PING_EVERY_S = 1.0
_LONGEST_LINE = 1 << 17
_LEAVE_RAW_REPL = b"\x02"
_INTERRUPT = b"\x03"
_SOFT_RESET = b"\x04"
_PROMPT = b">>> "
# Lines of `pull` and `checksum`.
_FETCHING = re.compile(protocol.REPLY + r"(\d+ [0-9a-f]{8} |read: \d)")
_WARNING = protocol.NOTICE + "warning: "


class CommandError(BoardError):
    """The board understood the line, and refused it."""

    @property
    def unknown(self) -> bool:
        """Whether that was because its firmware has no such command."""
        return str(self).startswith("unknown command")


class Link(Protocol):
    @property
    def port(self) -> str: ...
    @property
    def timeout_s(self) -> float: ...
    def send(self, data: bytes) -> None: ...
    def receive(self) -> bytes: ...


class Console(ABC):
    """Lines that belong to no reply go to `on_block` and `on_notice`, whenever they come.

    `warning` is what the board now warns of, such as a low battery, or empty. A `wireless` link
    may be lost for a while. `on_link` is then told of it in words, and `on_reconnect` is called
    when it is `connected` again.
    """

    wireless = False
    _SIGNS_OF_LIFE: tuple[str, ...] = (protocol.REPLY,)

    def __init__(self, link: Link) -> None:
        self.port = link.port
        self.timeout_s = link.timeout_s
        self.connected = True
        self.on_link: Callable[[str], None] = lambda news: None
        self.on_reconnect: Callable[[], None] = lambda: None
        self.on_block: Callable[[bytes], None] = lambda block: None
        self.on_notice: Callable[[str], None] = lambda line: None
        self.warning = ""
        self._link = link
        self._unread = b""

    @abstractmethod
    def attach(self, *, start: bool = True) -> bool:
        """Wait until the firmware answers. With `start`, a board at its REPL is restarted first.

        A clock that is unset is set, which dates the running log.
        Return False if the board is at its REPL and `start` is not set.
        """

    def _greet(self) -> None:
        status = self.status()
        self.warning = status.get("warning", self.warning)
        if status.get("clock", "") < str(FIRST_REAL_YEAR):
            with suppress(CommandError):  # Older firmware has no such command.
                self.run(f"clock {datetime.now(UTC):%Y-%m-%d %H:%M:%S}")

    def run(self, command: str) -> list[str]:
        """Run one command and return the lines of its reply."""
        if any(letter < " " and letter != "\t" for letter in command) or not command.strip():
            raise InputError("a console command must be one line of text")
        self._send(command)
        return self._reply()

    def status(self) -> dict[str, str]:
        return dict(line.split(": ", 1) for line in self.run("status") if ": " in line)

    def listen(self, seconds: float) -> None:
        """Hand on whatever arrives for so long."""
        deadline = time.monotonic() + seconds
        while self._line(deadline) is not None:
            pass

    def _send(self, command: str) -> None:
        self._link.send(f"{protocol.CLEAR_LINE}{command}\r".encode(errors="replace"))

    def _reply(self) -> list[str]:
        lines = []
        deadline = time.monotonic() + self.timeout_s
        while (line := self._line(deadline)) != protocol.OK:
            if line is None:
                raise LinkLostError(f"the board on {self.port} stopped answering")
            if line.startswith(protocol.ERROR):
                raise CommandError(line.removeprefix(protocol.ERROR))
            if line.startswith(protocol.REPLY):
                lines.append(line.removeprefix(protocol.REPLY))
            if line.startswith(self._SIGNS_OF_LIFE):
                deadline = time.monotonic() + self.timeout_s
        return lines

    def _line(self, deadline: float) -> str | None:
        while b"\n" not in self._unread:
            if time.monotonic() >= deadline:
                return None
            data = self._link.receive()
            self._unread = self._unread[-_LONGEST_LINE:] + data
            if not data:
                time.sleep(_POLL_S)
        raw, _, self._unread = self._unread.partition(b"\n")
        line = raw.decode(errors="replace").rstrip("\r")
        if line.startswith(protocol.BLOCK):
            with suppress(binascii.Error):  # The log's reader reports the missing block.
                self.on_block(binascii.a2b_base64(raw[len(protocol.BLOCK) :]))
        elif line.startswith((protocol.NOTICE, protocol.VALUES)):
            if line.startswith(_WARNING):
                text = line.removeprefix(_WARNING)
                self.warning = "" if text == "none" else text
            self.on_notice(line)
        return line


class UsbConsole(Console):
    """The console on a serial port, with MicroPython's REPL behind it."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self.connection = connection

    def attach(self, *, start: bool = True) -> bool:
        timeout_s = self.timeout_s
        answer = self._ping(timeout_s if start else timeout_s / 4)
        if not answer:
            # Another program is running, or a dropped connection left the REPL in mid-paste.
            self._link.send(_INTERRUPT)
            answer = self._ping(timeout_s / 2)
        if answer == "repl" and start:
            self.restart_from_repl()
            answer = self._ping(2 * timeout_s)  # Firmware that went on as source is compiled first.
            if answer == "repl":
                raise BoardError(
                    f"{self.port} has MicroPython, but pneumo does not start; run pneumo flash"
                )
        if not answer:
            raise self.connection.wrong_device()
        if answer == "pong":
            self._greet()
        return answer == "pong"

    def restart_from_repl(self) -> None:
        """Soft-reset a board that is at its REPL, which runs main.py."""
        self._link.send(b"\r" + _LEAVE_RAW_REPL + _SOFT_RESET)
        self.await_reboot()

    def abort_and_restart(self) -> None:
        """Restart from a REPL that may still be running our code. A dead link is no error."""
        with suppress(OSError):
            self._link.send(_INTERRUPT)
            self.restart_from_repl()

    def await_reboot(self) -> None:
        deadline = time.monotonic() + self.timeout_s
        while (line := self._line(deadline)) is not None:
            if "soft reboot" in line:
                return

    def _ping(self, patience_s: float) -> str | None:
        """Return "pong" from the firmware, "repl" from bare MicroPython, or None."""
        deadline = time.monotonic() + patience_s
        word = secrets.token_hex(4)
        sent = 0
        while time.monotonic() < deadline:
            sent += 1
            self._link.send(_LEAVE_RAW_REPL)
            self._send(f"ping {word}{sent}")
            again = min(time.monotonic() + _PING_EVERY_S * sent, deadline)
            while (line := self._line(again)) is not None:
                # Only the answer to the last ping shows that nothing older is still on its way.
                if line == f"{protocol.REPLY}pong {word}{sent}":
                    self._reply()
                    return "pong"
                if line.startswith(_PROMPT.decode()) and f"{word}{sent}" in line:
                    return "repl"
                if _FETCHING.match(line):  # It is finishing a pull that was broken off.
                    deadline = again = time.monotonic() + max(patience_s, 2 * _PING_EVERY_S)
        return None

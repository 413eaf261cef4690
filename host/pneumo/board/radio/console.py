"""The console over Bluetooth, which reconnects by itself."""

import secrets
import time
from contextlib import suppress

from pneumo.board.console import CommandError, Console
from pneumo.board.ports import LinkLostError
from pneumo.board.radio.connection import RadioConnection
from pneumo_shared import protocol

# How many timeouts it tries to reconnect for: in a command, and while it listens. The board keeps
# a stream waiting for 15 minutes.
_COMMAND_PATIENCE = 3
_LISTENING_PATIENCE = 60
_MOST_TRIES = 20
_PAUSE_S = 0.2


class RadioConsole(Console):
    wireless = True
    # A reply may have to wait its turn behind a stream.
    _SIGNS_OF_LIFE = (protocol.REPLY, protocol.BLOCK)

    def __init__(self, connection: RadioConnection) -> None:
        super().__init__(connection)
        self.connected = False
        self._radio = connection
        self._lost_at = time.monotonic()
        self._missed = self._resuming = False

    def attach(self, *, start: bool = True) -> bool:
        while not self._reconnect(self._lost_at, patience=1):
            pass
        self._greet()
        return True

    def run(self, command: str) -> list[str]:
        """Repeat a command whose answer was lost. A mark is then still made only once."""
        word, _, rest = command.strip().replace("\t", " ").partition(" ")
        if len(command.encode(errors="replace")) > protocol.LINE_LIMIT:
            raise CommandError(f"the line is longer than {protocol.LINE_LIMIT} bytes")
        if word.lower() == "mark":
            command = f"mark_once {secrets.token_hex(4)} {rest.strip()}"
        for _ in range(_MOST_TRIES):
            if not self._resuming:
                self._hear(0)
            began = time.monotonic()
            while not self.connected:
                self._reconnect(began, _COMMAND_PATIENCE)
            try:
                reply = super().run(command)
            except LinkLostError as error:
                self._lose(error)
                if word.lower() == "restart" or self._resuming:
                    break
            else:
                if word.lower() == "restart":
                    self._lose(LinkLostError("the board restarts"), expected=True)
                return reply
        raise LinkLostError(f"the link to {self.port} dropped, so `{word}` may not have been done")

    def listen(self, seconds: float) -> None:
        """Without a link, this makes one try to get it back, which may take a timeout or two."""
        if self.connected or self._reconnect(self._lost_at, _LISTENING_PATIENCE):
            self._hear(seconds)

    def _hear(self, seconds: float) -> None:
        try:
            if self.connected:
                self._unread += self._radio.receive()
                super().listen(seconds)
        except LinkLostError as error:
            super().listen(0)  # Whole lines that came before the loss still count.
            self._lose(error)

    def _lose(self, error: LinkLostError, *, expected: bool = False) -> None:
        self._radio.hang_up()
        self.connected = False
        self._unread = b""
        self._lost_at = time.monotonic()
        self._missed = not expected
        if self._missed:
            self.on_link(f"lost the link to {self.port} ({error}); trying to get it back")

    def _reconnect(self, since: float, patience: float) -> bool:
        try:
            self._radio.open()
        except LinkLostError as error:
            self._radio.hang_up()
            if time.monotonic() - since > patience * self.timeout_s:
                raise LinkLostError(f"cannot reach {self.port}: {error}") from None
            time.sleep(_PAUSE_S)
            return False
        self.connected = True
        if self._missed:
            self.on_link(f"the link is back after {time.monotonic() - self._lost_at:.0f} s")
        self._resuming = True  # Its commands are not repeated, since the next try calls it again.
        try:
            with suppress(LinkLostError):
                self.on_reconnect()
        finally:
            self._resuming = False
        return self.connected

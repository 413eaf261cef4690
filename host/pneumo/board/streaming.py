"""A log that the board streams over its console, block by block."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from pneumo.board.console import CommandError, Console
from pneumo.board.ports import LinkLostError
from pneumo.errors import BoardError
from pneumo.plog.blocks import scan
from pneumo_shared import logformat

# The firmware waits for its sensors to settle before it sends the first block.
_SETTLING_S = 5.0


class LiveLog:
    """Hands each block whose checksum holds to `keep`, beginning with the header.

    After a lost link the same log goes on, with a gap, unless the board has `ended` it.
    """

    def __init__(self, console: Console, options: str, keep: Callable[[bytes], object]) -> None:
        self.time_s = 0.0
        self.begun = self.ended = False
        self._console = console
        self._options = options
        self._keep = keep
        self._header_crc = self._sequence = 0
        self._heard = self._quiet_since = time.monotonic()

    @property
    def now_s(self) -> float:
        """The log's time, carried on by this computer's clock since the last block."""
        return self.time_s + min(time.monotonic() - self._heard, 1.0)

    def take(self, data: bytes) -> None:
        for block in scan(data).blocks:
            if not self.begun and block.kind == logformat.HEADER_BLOCK:
                self.begun = True
                self._header_crc = int.from_bytes(data[-logformat.CRC_SIZE :], "little")
            if self.begun:
                self._keep(data)
                self._sequence = block.sequence
                self.time_s = max(self.time_s, block.time_ms / 1000)
                self._heard = self._quiet_since = time.monotonic()

    def ask(self) -> None:
        """Have the board begin the log, or go on with it."""
        if not self.begun:
            self._console.run(f"stream log {self._options}")
        elif not self.ended:
            try:
                self._console.run(f"stream resume {self._header_crc} {self._sequence}")
            except CommandError:
                self.ended = True
        self._quiet_since = time.monotonic()

    def wait(self, seconds: float) -> None:
        """Receive for so long, and raise if the blocks have stopped coming."""
        console = self._console
        console.listen(seconds)
        silent_s = time.monotonic() - self._quiet_since if console.connected else 0
        if silent_s > console.timeout_s + _SETTLING_S:
            raise BoardError("the board stopped streaming; it may have been reset")
        if silent_s > _SETTLING_S:
            with suppress(*_temporary_errors(console)):
                console.run("ping")  # An ESP32-S3 that has stopped sending resumes on any input.


def _temporary_errors(console: Console) -> list[type[Exception]]:
    """A wireless console reconnects by itself, so a lost link is no reason to stop."""
    return [LinkLostError] if console.wireless else []


@contextmanager
def live_log(console: Console, options: str, keep: Callable[[bytes], object]) -> Iterator[LiveLog]:
    """Stream while the block runs. However it ends, the log's last block is asked for."""
    console.run("stream off")
    live = LiveLog(console, options, keep)
    console.on_block = live.take
    harmless: list[type[Exception]] = [OSError]
    try:
        live.ask()
        console.on_reconnect = live.ask
        yield live
        harmless = _temporary_errors(console)
    finally:
        with suppress(*harmless):
            if console.connected:
                console.run("stream off")
        console.on_block = lambda block: None
        console.on_reconnect = lambda: None

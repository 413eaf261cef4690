"""Two ways to a board's logs: the running firmware's console, and the REPL behind it."""

import binascii
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple, Protocol

from pneumo.board.console import CommandError, Console, UsbConsole
from pneumo.board.repl import Repl, interrupted
from pneumo.errors import BoardError, InputError
from pneumo_shared import protocol

# A soft reset unmounts the card. A board without pneumo, or without a card, is no fault here.
_MOUNT_CARD = """
try:
    from pneumo_fw import settings, storage
    storage.log_folder(settings.load_config()[0])
except (ImportError, OSError, ValueError):
    pass
"""
# The fewest and most lines in a request. It grows only while it takes under a second, so that a
# dropped link loses little.
_REQUEST_LINES = (4, 64)
_MOST_BAD_REQUESTS = 5


class Remote(NamedTuple):
    path: str
    size: int
    recording: bool


class Shelf(Protocol):
    """A board's stored logs."""

    def logs(self) -> list[Remote]: ...

    def digest(self, log: Remote, length: int) -> str:
        """Return the SHA-256 of the log's first bytes."""

    def read(self, log: Remote, offset: int) -> Iterator[bytes]: ...

    def delete(self, log: Remote) -> None: ...


class ConsoleShelf:
    def __init__(self, console: Console) -> None:
        self._console = console

    def logs(self) -> list[Remote]:
        rows = [line.split(" ", 2) for line in self._console.run("pull")]
        if not all(len(row) == 3 and row[0].isdecimal() for row in rows):
            raise BoardError("the list of logs arrived damaged; pull again")
        return [Remote(path, int(size), state == "open") for size, state, path in rows]

    def digest(self, log: Remote, length: int) -> str:
        return "".join(self._console.run(f"checksum {log.path} {length}")[-1:]).split(" ")[-1]

    def read(self, log: Remote, offset: int) -> Iterator[bytes]:
        """Ask again from the first line that is missing or fails its checksum."""
        count, most = _REQUEST_LINES
        bad = 0
        while offset < log.size:
            length = min(count * protocol.PULL_LINE_BYTES, log.size - offset)
            began = time.monotonic()
            data = _sound_bytes(self._console.run(f"pull {log.path} {offset} {length}"), offset)
            count = min(2 * count, most) if time.monotonic() - began < 1 else count
            bad = 0 if data else bad + 1
            if bad == _MOST_BAD_REQUESTS:
                raise BoardError(f"{log.path} keeps arriving damaged at byte {offset}")
            offset += len(data)
            yield data

    def delete(self, log: Remote) -> None:
        try:
            self._console.run(f"delete {log.path} {log.size}")
        except CommandError:  # A command that was repeated after a drop finds its work done.
            if any(each.path == log.path for each in self.logs()):
                raise


def _sound_bytes(lines: list[str], offset: int) -> bytes:
    data = b""
    with suppress(ValueError):
        for line in lines:
            at, crc, text = line.split(" ")
            piece = binascii.a2b_base64(text)
            if int(at) != offset + len(data) or int(crc, 16) != zlib.crc32(piece):
                break
            data += piece
    return data


class ReplShelf:
    def __init__(self, repl: Repl) -> None:
        self._repl = repl
        repl.run(_MOUNT_CARD)

    def logs(self) -> list[Remote]:
        paths = self._repl.value(f"walk({protocol.FLASH_LOGS!r}) + walk({protocol.SD_LOGS!r})")
        return [
            Remote(path, self._repl.value(f"os.stat({path!r})[6]"), recording=False)
            for path in sorted(paths)
            if path.endswith(protocol.LOG_SUFFIX)
        ]

    def digest(self, log: Remote, length: int) -> str:
        digest = self._repl.hash_of(log.path, length)
        if digest is None:
            raise BoardError(f"the board cannot open {log.path}")
        return digest

    def read(self, log: Remote, offset: int) -> Iterator[bytes]:
        return self._repl.read(log.path, offset)

    def delete(self, log: Remote) -> None:
        self._repl.run(f"os.remove({log.path!r})")


@contextmanager
def open_shelf(console: Console, *, pause: bool = False) -> Iterator[Shelf]:
    """Use the REPL, which pauses the recording, only if asked to or if nothing else answers."""
    if not isinstance(console, UsbConsole):
        if pause:
            raise InputError("pausing the board for a pull needs USB")
        console.attach()
    elif pause or not console.attach(start=False) or not _knows_pull(console):
        with interrupted(console.connection) as repl:
            yield ReplShelf(repl)
        return
    yield ConsoleShelf(console)


def _knows_pull(console: Console) -> bool:
    return any(line.startswith("pull ") for line in console.run("help"))

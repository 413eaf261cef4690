"""The commands that hand out logs while the board records, a small piece in each tick."""

import os
from binascii import b2a_base64, crc32, hexlify
from hashlib import sha256
from time import ticks_diff, ticks_ms

from micropython import const

from pneumo_fw import storage
from pneumo_shared.protocol import FLASH_LOGS, PULL_LINE_BYTES, SD_LOGS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from pneumo_fw.console.view import View

    Reply = Iterator[str]

_TURN_MS = const(15)
_TURN_BYTES = const(16384)


def _paths() -> "list[str]":
    folders = (FLASH_LOGS, SD_LOGS)
    return [folder + "/" + name for folder in folders for name in storage.list_logs(folder)]


def _parse(argument: str, usage: str) -> "tuple[str, list[int]]":
    """Return a path and the numbers after it. Nothing but a log can be named, so not the key."""
    count = usage.count(" ") - 1
    words = argument.rsplit(" ", count)
    if len(words) != count + 1 or not all([word.isdigit() for word in words[1:]]):
        raise ValueError("usage: " + usage)
    if words[0] not in _paths():
        raise ValueError("there is no such log; type pull for a list")
    numbers, size = [int(word) for word in words[1:]], os.stat(words[0])[6]
    if sum(numbers) > size:
        raise ValueError("%s has only %d bytes" % (words[0], size))
    return words[0], numbers


def _read(path: str, at: int, count: int) -> bytes:
    # Not kept open between ticks: littlefs may move the end of a file that is being written.
    with open(path, "rb") as file:
        file.seek(at)
        data = file.read(count)
    if len(data) != count:
        raise OSError(path + " cannot be read to its end")
    return data


def pull(view: "View", argument: str) -> "Reply":
    if not argument:
        running = view.flush()
        for path in _paths():
            yield ""
            yield "%d %s %s" % (os.stat(path)[6], "open" if path == running else "closed", path)
        return
    path, (start, length) = _parse(argument, "pull PATH OFFSET LENGTH")
    for at in range(start, start + length, PULL_LINE_BYTES):
        data = _read(path, at, min(PULL_LINE_BYTES, start + length - at))
        yield "%d %08x %s" % (at, crc32(data), b2a_base64(data)[:-1].decode())
        if (at - start) // PULL_LINE_BYTES % 2:
            yield ""


def checksum(view: "View", argument: str) -> "Reply":
    path, (length,) = _parse(argument, "checksum PATH LENGTH")
    total = sha256()
    at = turns = 0
    while at < length:
        began, stop = ticks_ms(), min(at + _TURN_BYTES, length)
        while at < stop and ticks_diff(ticks_ms(), began) < _TURN_MS:
            data = _read(path, at, min(2048, stop - at))
            total.update(data)
            at += len(data)
        turns += 1
        if not turns % 16:  # So that the host knows that the board is at work.
            yield "read: %d" % at
        yield ""
    yield "sha256: " + hexlify(total.digest()).decode()


def delete(view: "View", argument: str) -> "Reply":
    path, (length,) = _parse(argument, "delete PATH LENGTH")
    if length != os.stat(path)[6]:
        raise ValueError("%s is longer than that, and was kept" % path)
    view.delete(path)
    yield "deleted: %s" % path

"""Downloading a board's logs."""

import glob
import hashlib
import os
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cache, partial
from pathlib import Path, PurePosixPath

from pneumo.board.ports import failures_named
from pneumo.board.shelves import Remote, Shelf
from pneumo.errors import BoardError, InputError
from pneumo.plog import power, read_log
from pneumo.recording.display import Brief

Progress = Callable[[str, int, int], None]
Digests = Callable[[int], str]


@dataclass(frozen=True)
class Pulled(Brief):
    """`resumed_at` is how many bytes were here already: all of them if nothing was fetched.

    `start_time` is None if the board's clock was not set, and `duration_s` if the log cannot be
    read. A log that the board is still `recording` is copied up to now, and never deleted.
    """

    local: Path
    start_time: datetime | None
    duration_s: float | None
    recording: bool
    deleted: bool
    remote: str
    size: int
    resumed_at: int


def pull(shelf: Shelf, folder: Path, *, delete: bool, progress: Progress) -> Iterator[Pulled]:
    """Copy each log into `folder`. A log is deleted only once its copy on disk has its hash."""
    finished: list[str] = []
    for log in shelf.logs():
        try:
            with failures_named("the board"):
                pulled = _pull_one(shelf, log, folder, delete and not log.recording, progress)
        except BoardError as error:
            done = ", ".join(finished) or "none"
            raise BoardError(f"{log.path} was not finished: {error}. Finished: {done}") from None
        finished.append(log.path)
        yield pulled


def _pull_one(shelf: Shelf, log: Remote, folder: Path, delete: bool, progress: Progress) -> Pulled:
    digests = cache(partial(shelf.digest, log))
    stem = PurePosixPath(log.path.replace("\\", "_")).stem
    local = _place_for(folder, stem, log.size, digests)
    resumed_at = log.size
    if not local.exists() or local.stat().st_size < log.size:
        resumed_at = _download(shelf, log, local, digests, progress)
    if delete:
        shelf.delete(log)
    try:
        read = read_log(local)
        start_time, duration_s = power.start_time(read), read.end_ms / 1000
    except InputError:
        start_time, duration_s = None, None
    return Pulled(
        local, start_time, duration_s, log.recording, delete, log.path, log.size, resumed_at
    )


def _place_for(folder: Path, stem: str, size: int, digests: Digests) -> Path:
    """Return a file that already holds this log or its beginning, or else a free path."""
    plain = folder / f"{stem}.plog"
    tagged = folder.glob(f"{glob.escape(stem)}-{'[0-9a-f]' * 8}*.plog")
    for place in (plain, *sorted(tagged)):
        if _holds_beginning(place, size, digests):
            return place
    for tag in ("", f"-{digests(size)[:8]}", f"-{digests(size)}"):
        if not os.path.lexists(place := folder / f"{stem}{tag}.plog"):
            return place
    raise BoardError(f"{place} is in the way; move it, and pull again")


def _holds_beginning(path: Path, size: int, digests: Digests) -> bool:
    length = path.stat().st_size if path.is_file() else -1
    return min(size, 1) <= length <= size and _hash_of(path) == digests(length)


def _download(shelf: Shelf, log: Remote, local: Path, digests: Digests, progress: Progress) -> int:
    part = local.with_name(f"{local.name}.part")
    if not _holds_beginning(part, log.size, digests):
        part.unlink(missing_ok=True)
    if local.exists() and not (part.exists() and part.stat().st_size > local.stat().st_size):
        shutil.copyfile(local, part)
    with part.open("ab") as file:
        resumed_at = file.tell()
        for chunk in shelf.read(log, resumed_at):
            file.write(chunk)
            progress(log.path, file.tell(), log.size)
        file.flush()
        os.fsync(file.fileno())
    if _hash_of(part) != digests(log.size):
        part.unlink()
        raise BoardError("it arrived damaged, and is still on the board")
    part.replace(local)
    return resumed_at


def _hash_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

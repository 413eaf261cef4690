"""The life of the log on the board's own storage: starting, flushing, ending, and why."""

import os
from time import ticks_ms

from micropython import const

from pneumo_fw import storage
from pneumo_fw.recorder import LONGEST_MS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from pneumo_fw.recorder import Recorder

# A power cut loses the block in the making, so at most this much.
_BLOCK_MS = const(20_000)
_NO_CARD = const("no SD card (%s), or it is not FAT32; using the flash")


class Logbook:
    """There is always a recorder, for the alarm's sake. Its blocks are kept only while logging."""

    def __init__(
        self,
        config: "dict[str, Any]",
        make_recorder: "Callable[[int], Recorder]",
        say: "Callable[[str], None]",
    ) -> None:
        self._make_recorder = make_recorder
        self._say = say
        self.recorder = make_recorder(_BLOCK_MS)
        self.file: storage.LogFile | None = None
        self.problem = ""
        self.running = False  # Whether the recorder has a time 0, and takes samples.
        self._card_problem = ""
        try:
            self.folder = storage.log_folder(config)
        except (OSError, ValueError) as error:
            self.folder = storage.FLASH_LOGS
            self.problem = self._card_problem = _NO_CARD % error
            say(self.problem)

    def start(self) -> None:
        """Begin a new log, or leave the reason against it in `problem`."""
        self._renew()
        try:
            self.file = storage.LogFile(self.folder, self.recorder.header())
        except OSError as error:
            self._give_up(str(error))
            return
        self.problem = self._card_problem
        self._say("recording to " + self.file.path)

    def stop(self, reason: str) -> None:
        file, self.file = self.file, None
        if file:
            if not self.running:  # It has a header, but no time 0 yet.
                self._begin(ticks_ms(), file)
            self.recorder.end(reason)
            file.close()
            if file.error:
                self._give_up(file.error)

    def flush(self) -> None:
        if self.file and self.running:
            self.recorder.seal()
            self.file.flush()

    def delete(self, path: str) -> None:
        if self.file and path == self.file.path:
            raise ValueError(path + " is being recorded; type stop first")
        size = os.stat(path)[6]
        os.remove(path)
        if self.file and path.startswith(self.folder):
            self.file.room += size

    def record(self, now: "Any") -> None:
        if self.running:
            self.recorder.take(now)

    def tend(self, due: "Any", missed: int) -> None:
        """Do one slow thing at most, so that the FIFOs are drained between two stalls."""
        file = self.file
        if not self.running:
            if not missed:  # Time 0 must be a tick that was on time.
                self._begin(due, file)
        elif file is not None and file.error:
            self.stop(file.error)
        elif self.recorder.time_ms > LONGEST_MS:
            self.stop("a week has passed")
            if file is None:
                self._renew()
            else:
                self.start()
        elif file is not None and file.unflushed:
            file.flush()
        else:
            self.recorder.seal_if_due()

    def hours_left(self) -> "float | None":
        """Return how long the storage will last at this log's pace, once that is known."""
        if not self.file or self.recorder.time_ms < 3 * _BLOCK_MS:
            return None
        return max(self.file.room, 0) / self.file.data_bytes * self.recorder.sealed_ms / 3_600_000

    def _renew(self) -> None:
        del self.recorder  # Its buffers are free for the next one.
        self.recorder = self._make_recorder(_BLOCK_MS)
        self.running = False

    def _begin(self, due: "Any", file: "storage.LogFile | None") -> None:
        self.recorder.begin(due)
        self.running = True
        if file:
            file.open()
            self.recorder.sink = file.write

    def _give_up(self, reason: str) -> None:
        self.problem = reason
        self._say("not recording: " + reason)

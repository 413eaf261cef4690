"""The console. It does a little each tick, so that it never holds up sampling."""

from time import sleep_ms

from micropython import const

from pneumo_fw import heap
from pneumo_fw.console.lines import Lines
from pneumo_shared.protocol import ERROR, NOTICE, OK, REPLY

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from pneumo_fw.console.view import View
    from pneumo_fw.links import Link

# Notices and errors are dropped beyond this many unsent bytes, when nobody reads.
_BACKLOG_LIMIT = const(6144)
_REPLY_BACKLOG = const(256)
_PENDING_LIMIT = const(4)
_BUSY_TICKS = const(80)


def _refusal(error: Exception) -> str:
    """Nothing that is typed may stop the recording, not even by running out of heap."""
    return ERROR + (str(error) if isinstance(error, (ValueError, OSError)) else repr(error))


class Console:
    """One for each link. `attend` is called when `busy` has changed, to plan the ticks anew.

    Only a `wired` console echoes, and may change the radio's key.
    """

    def __init__(
        self,
        link: "Link",
        make_view: "Callable[[Lines], View]",
        attend: "Callable[[], None]",
        wired: bool = False,
    ) -> None:
        self.busy = False
        self._link = link
        self.wired = wired
        self._lines = Lines(link, wired)
        self._make_view = make_view
        self._attend = attend
        self._view: View | None = None
        self._busy_for = 0
        self._pending: list[Iterator[str]] = []

    def say(self, text: str) -> None:
        self._send(NOTICE + text)

    def clear(self) -> None:
        """Forget what the last reader typed, and what it had yet to get."""
        self._pending.clear()
        if self._view is not None:
            self._view.pause_stream()
        self._lines.clear()

    def in_use(self) -> bool:
        """A stream whose cable was pulled keeps a console busy, but nobody is using it."""
        return self.busy and not self._lines.stuck

    def tick(self, due: "Any", missed: int) -> None:
        lines = self._lines
        if self._link.heard():
            if not self.busy:
                self.busy = True
                self._attend()
            self._busy_for = _BUSY_TICKS
        elif not self.busy:
            if lines.waiting:
                lines.transmit()
            return
        if self._view is not None:
            self._view.tend_stream(due, missed)
        # Loading the commands takes long enough for one tick, so the first one runs in the next.
        loaded = self._view is not None
        self._listen()
        if loaded and self._pending and lines.reply_waiting < _REPLY_BACKLOG:
            self._answer()
        lines.transmit()
        if not self._pending and (self._view is None or not self._view.streaming()):
            self._busy_for -= 1
            if not self._busy_for:
                self.busy = False
                self._attend()

    def close(self) -> None:
        """Send the last words, as far as a reader takes them within half a second."""
        if self._view is not None:
            self._view.end_stream()
        for _ in range(25):
            self._lines.transmit()
            if not self._lines.waiting:
                return
            sleep_ms(20)
            self._link.heard()  # A link may need to hear from its reader before it takes more.

    def _listen(self) -> None:
        try:
            line = self._lines.receive()
            if line and line.strip():
                if len(self._pending) >= _PENDING_LIMIT:
                    raise ValueError("too many commands are waiting")
                # Loaded on first use: most nights nobody types, and the heap is small.
                if self._view is None and self.wired:
                    heap.tidy()  # So that the code does not land in the middle of the free heap.
                from pneumo_fw.console.commands import interpret

                if self._view is None:
                    self._view = self._make_view(self._lines)
                self._pending.append(interpret(self._view, line))
        except Exception as error:
            self._send(_refusal(error))

    def _answer(self) -> None:
        """Let the oldest command run on for a few lines. An empty one ends its turn."""
        try:
            for _ in range(4):
                line = next(self._pending[0])
                if not line:
                    break
                self._reply(REPLY + line)
            return
        except StopIteration:
            self._reply(OK)
        except Exception as error:
            self._reply(_refusal(error))
        self._pending.pop(0)

    def _reply(self, text: str) -> None:
        """A reply waits only for the one before it, so a stream cannot hold it back for ever."""
        self._lines.send(text.encode())
        self._lines.reply_waiting = self._lines.waiting

    def _send(self, text: str) -> None:
        if self._lines.waiting < _BACKLOG_LIMIT:
            self._lines.send(text.encode())

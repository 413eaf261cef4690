"""Lines in and out over a link: editing, echo, and a queue for what cannot go yet."""

from time import ticks_diff, ticks_ms

from micropython import const

from pneumo_shared.protocol import CLEAR_LINE, LINE_LIMIT

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from pneumo_fw.links import Link

_PIECE_BYTES = const(256)
# Sending ends for a tick after so many bytes, or the first piece that ends after so long.
_TURN_BYTES = const(1024)
_TURN_MS = const(15)
_LINE_END = const(b"\r\n")


class Lines:
    def __init__(self, link: "Link", wired: bool) -> None:
        self._link = link
        self.wired = wired
        self.echo = True
        self._line = bytearray(LINE_LIMIT)
        self.clear()

    def clear(self) -> None:
        self.waiting = 0  # Bytes that have yet to go out.
        self.reply_waiting = 0  # Those of them up to the end of the last line of a reply.
        self.stuck = False  # Whether the link took nothing at the last try.
        self._queue: list[bytes] = []
        self._sent = 0
        self._typed = 0
        self._after_return = False
        self._mid_line = False

    def send(self, *pieces: bytes) -> None:
        """Queue one line."""
        if self._mid_line:
            self._mid_line = False
            self._enqueue(_LINE_END)
        for piece in pieces[:-1]:
            self._enqueue(piece)
        self._enqueue(pieces[-1] + _LINE_END)

    def _enqueue(self, data: bytes) -> None:
        if self._queue and len(self._queue[-1]) < _PIECE_BYTES:
            self._queue[-1] += data  # Short lines share a packet of the radio.
        else:
            self._queue.append(data)
        self.waiting += len(data)

    def transmit(self) -> None:
        """Send what the link will take."""
        allowed, began = _TURN_BYTES, ticks_ms()
        while allowed > 0 and self._queue and ticks_diff(ticks_ms(), began) < _TURN_MS:
            data = self._queue[0]
            stop = min(len(data), self._sent + _PIECE_BYTES) if self.wired else len(data)
            count = self._link.write(data, self._sent, stop)
            self.stuck = not count
            allowed -= count
            self.waiting -= count
            self.reply_waiting = max(self.reply_waiting - count, 0)
            self._sent += count
            if self._sent < stop:
                return
            if stop == len(data):
                self._queue.pop(0)
                self._sent = 0

    def receive(self) -> "bytes | None":
        """Return a line once it is complete. Raise ValueError for one that was too long."""
        for _ in range(_PIECE_BYTES):
            code = self._link.read()
            if code < 0:
                break
            after_return, self._after_return = self._after_return, code == 13
            if code == 13 or (code == 10 and not after_return):
                return self._end_line()
            if code != 10:
                self._edit(code)
        return None

    def _edit(self, code: int) -> None:
        if code == ord(CLEAR_LINE):
            self._typed = 0
        elif self._typed > LINE_LIMIT:
            pass
        elif code in (8, 127):
            if self._typed:
                self._typed -= 1
                self._echo(b"\b \b")
        else:
            if self._typed < LINE_LIMIT:
                self._line[self._typed] = code
            self._typed += 1
            if code >= 32:
                self._echo(bytes((code,)))

    def _echo(self, data: bytes) -> None:
        if self.wired and self.echo and self.waiting < _PIECE_BYTES:
            self._mid_line = True
            self._enqueue(data)

    def _end_line(self) -> bytes:
        typed, self._typed = self._typed, 0
        if typed > LINE_LIMIT:
            raise ValueError("the line is longer than %d bytes" % LINE_LIMIT)
        return bytes(self._line[:typed])

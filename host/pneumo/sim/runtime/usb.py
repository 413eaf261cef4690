"""The board's serial console, which behaves as USB does when its reader stalls or is gone."""

import select
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .clock import Clock

CTRL_C = 3

_QUEUE_BYTES = 256
# No more than a pipe that says it is writable is sure to take.
_PIECE_BYTES = 512
_PATIENCE_NS = 500_000_000
_WAIT_NS = 1_000_000
_UART_QUEUE_BYTES = 128

_output = select.poll()
_output.register(sys.stdout, select.POLLOUT)


def output_ready() -> bool:
    for _ in _output.ipoll(0):
        return True
    return False


class Usb:
    """`reader` takes the output, whenever `reader_ready()`. `byte_ns` is the wire's time a byte."""

    def __init__(
        self, clock: "Clock", reader: "Any", reader_ready: "Callable[[], bool]", byte_ns: int
    ) -> None:
        self._clock = clock
        self._reader = reader
        self._reader_ready = reader_ready
        self._byte_ns = byte_ns
        self._sent_ns = 0
        self._queued = b""
        self._received = b""
        self._read_to = 0
        self._interrupt_byte = -1
        self.patience_ns = _PATIENCE_NS
        self.stalled = self.gone = False
        # Whether a write to a suspended port with a full queue never gives up.
        self.hangs = False
        self._suspended_ns = -1

    def suspend(self, on: bool) -> None:
        """The cable comes out while the port is open, which to the board is a suspend."""
        self._suspended_ns = self._clock.now_ns if on else -1

    def frame(self) -> int:
        """Return the number of the computer's last frame, of which one comes each millisecond."""
        time_ns = self._clock.now_ns if self._suspended_ns < 0 else self._suspended_ns
        return time_ns // 1_000_000 + 1 & 0x7FF

    def receive(self, data: bytes) -> None:
        self._received = self._received[self._read_to :] + data
        self._read_to = 0
        self.look_for_interrupt()

    def set_interrupt_byte(self, byte: int) -> None:
        self._interrupt_byte = byte

    def look_for_interrupt(self) -> None:
        if self._interrupt_byte >= 0:
            place = self._received.rfind(bytes((self._interrupt_byte,)), self._read_to)
            if place >= 0:
                self._read_to = place + 1  # what came before it is lost
                self._clock.interrupt()

    def clear(self) -> None:
        self._received = self._queued = b""
        self._read_to = 0
        self._interrupt_byte = -1
        if self._suspended_ns >= 0:  # After a reset, the port has never been opened.
            self.gone = True

    def waiting(self) -> int:
        return len(self._received) - self._read_to

    def read_byte(self) -> int:
        while self._read_to == len(self._received):
            self._clock.sleep(_WAIT_NS)
        self._read_to += 1
        return self._received[self._read_to - 1]

    def read_until(self, stops: "tuple[bytes, ...]", most: int) -> bytes:
        """Wait for input, and return what is there, up to and including the first of `stops`."""
        self.read_byte()
        start = self._read_to - 1
        end = min(len(self._received), start + most)
        for stop in stops:
            place = self._received.find(stop, start, end)
            end = end if place < 0 else place + 1
        self._read_to = end
        return self._received[start:end]

    def writable(self) -> bool:
        """Say whether a write would take a byte at once. A suspended port always says yes."""
        return self.drain() or self._suspended_ns >= 0 or len(self._queued) < _QUEUE_BYTES

    def drain(self) -> bool:
        """Hand over what was queued, and say whether the reader takes more."""
        if self.gone:
            self._queued = b""
        elif self.stalled or self._suspended_ns >= 0 or not self._reader_ready():
            return False
        elif self._queued:
            self._reader.write(self._queued)
            self._queued = b""
        return True

    def write(self, data: "Any") -> int:
        """Return how much was taken: a write gives up after 500 ms without progress."""
        clock = self._clock
        clock.spend(0)
        sent, deadline_ns = 0, clock.now_ns + self.patience_ns
        while sent < len(data) and clock.now_ns < deadline_ns:
            if self.drain():
                whole = not sent and len(data) <= _PIECE_BYTES
                piece = data if whole else data[sent : sent + _PIECE_BYTES]
                if not self.gone:
                    self._reader.write(piece)
            else:
                piece = bytes(data[sent : sent + _QUEUE_BYTES - len(self._queued)])
                self._queued += piece
            if piece:
                sent += len(piece)
                self._sent_ns = max(self._sent_ns, clock.now_ns) + len(piece) * self._byte_ns
                clock.spend(
                    max(0, self._sent_ns - clock.now_ns - _UART_QUEUE_BYTES * self._byte_ns)
                )
                deadline_ns = clock.now_ns + self.patience_ns
            elif self.hangs and self._suspended_ns >= 0:
                clock.block(_WAIT_NS)
                deadline_ns = clock.now_ns + self.patience_ns
            else:
                clock.spend(_WAIT_NS)
        return sent

    def write_text(self, text: "Any") -> int:
        data = text.encode() if isinstance(text, str) else bytes(text)
        self.write(data.replace(b"\n", b"\r\n"))
        return len(data)

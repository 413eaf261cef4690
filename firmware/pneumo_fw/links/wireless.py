"""The link over the radio: who is let in, and how much may be on its way to them.

An rp2's stack queues on the heap whatever it is given, crashes when that is full, and never frees
what a lost peer left queued. So output goes in bursts, and the next one waits for a receipt for
the last. A receipt is a checksum of the output, so that it cannot be given for what never came.
"""

import struct
import sys
from binascii import crc32
from time import sleep_ms, ticks_diff, ticks_ms

from micropython import const

from pneumo_fw import heap
from pneumo_fw.links.gate import Gate
from pneumo_fw.links.radio import INPUT_BYTES
from pneumo_shared.radio import RECEIPT

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from pneumo_fw.links.radio import Radio

# Packets in a burst. An rp2 queues only what its radio chip has no room for, so it gets few.
_BURST = 3 if sys.platform == "rp2" else 12
_RECEIPT_BYTES = const(5)
_ADMIT_MS = const(6000)
_RECEIPT_MS = const(30_000)
_HANG_UP_MS = const(500)
# The free heap is checked after lost peers have left so many packets, and must exceed the reserve.
_WEIGH_EVERY = const(16)
_RESERVE = const(20 * 1024)
_MOST_FAULTS = const(80)  # In ticks that follow one another.


class WirelessLink:
    """`on_change` is called when a peer has been let in or has gone. With no peer, output is lost.

    Nothing here raises. A fault ends the connection. One that lasts switches the radio off, and
    `report` gets the reason.
    """

    def __init__(self, radio: "Radio", report: "Callable[[str], None]") -> None:
        self.on_change: Callable[[], None] = lambda: None
        self._radio = radio
        self._report = report
        self._faults = self._abandoned = self._in_flight = 0
        self._admitted = False
        self._begin_turn()

    def _begin_turn(self) -> None:
        self._turn = self._radio.turn
        self._since_ms = ticks_ms()
        self._gate: Gate | None = Gate(self._radio.key)
        self._greeting = self._inbox = self._unparsed = b""
        self._read = self._checksum = 0
        self._may_send = True
        self._abandoned += self._in_flight
        self._in_flight = 0  # Packets that have no receipt yet.
        self._set_admitted(False)

    def heard(self) -> bool:
        """This is also the link's tick."""
        radio = self._radio
        if radio.problem:
            return False
        try:
            self._tend()
            self._faults = 0
        except Exception as error:
            self._faults += 1
            self._dismiss()
            if self._faults == _MOST_FAULTS:
                self._give_up("it keeps failing: " + repr(error))
        return self._read < len(self._inbox)

    def read(self) -> int:
        if self._read == len(self._inbox):
            return -1
        self._read += 1
        return self._inbox[self._read - 1]

    def write(self, data: bytes, start: int, stop: int) -> int:
        at = start
        try:
            while self._admitted and self._turn == self._radio.turn:
                size = min(stop - at, self._radio.packet_bytes)
                if not (size and self._may_send and self._in_flight < _BURST):
                    return at - start
                packet = data[at : at + size]
                if not self._send(packet):
                    return at - start
                self._checksum = crc32(packet, self._checksum)
                self._since_ms = ticks_ms()
                at += size
        except Exception:
            self._turn = -1  # The next tick sees to it; a console is not cleared as it writes.
        return stop - start

    def close(self) -> None:
        """Give the last burst a moment to arrive, and switch the radio off."""
        for _ in range(15):
            if self._admitted and self._in_flight:
                sleep_ms(20)
                self.heard()
        self._radio.switch_off("the firmware has stopped")

    def _tend(self) -> None:
        radio = self._radio
        if self._turn < 0:
            self._dismiss()
        elif self._turn != radio.turn:
            self._begin_turn()
        if self._abandoned >= _WEIGH_EVERY and sys.platform == "rp2":
            self._abandoned = 0
            if heap.tidy() < _RESERVE:
                self._give_up("its stack has leaked too much heap; restart the board")
                return
        if radio.peer < 0:
            radio.advertise()
            return
        data = radio.receive()
        waited_ms = ticks_diff(ticks_ms(), self._since_ms)
        if self._turn != radio.turn:
            return  # It is not known whose bytes these are.
        if self._admitted:
            self._take(data)
            if self._in_flight and waited_ms > _RECEIPT_MS:
                self._dismiss()
        elif self._gate is not None:
            self._question(self._gate, data)
            if waited_ms > _ADMIT_MS and not self._admitted:
                self._dismiss()
        elif waited_ms > _HANG_UP_MS:
            self._since_ms = ticks_ms()
            radio.hang_up()

    def _question(self, gate: Gate, data: bytes) -> None:
        if data and gate.verdict is None:
            self._greeting = gate.hear(data)
        if self._greeting and not self._send(self._greeting):
            return
        self._greeting = b""
        if gate.verdict:
            self._in_flight = 0
            self._set_admitted(True)
        elif gate.verdict is not None:
            self._dismiss()

    def _take(self, data: bytes) -> None:
        """Split the input into receipts and typed bytes. Hang up if some may have been lost."""
        if data:
            if len(data) + len(self._inbox) - self._read >= INPUT_BYTES:
                self._dismiss()
                return
            inbox, data = self._inbox[self._read :], self._unparsed + data
            due = struct.pack("<BI", RECEIPT, self._checksum)
            while True:
                text = data.split(due[:1], 1)[0]
                inbox, data = inbox + text, data[len(text) :]
                if len(data) < _RECEIPT_BYTES:
                    break
                if data.startswith(due):
                    self._in_flight = 0
                data = data[_RECEIPT_BYTES:]
            self._inbox, self._read, self._unparsed = inbox, 0, data
        self._may_send = not self._in_flight

    def _send(self, packet: bytes) -> bool:
        sent = self._radio.send(packet)
        self._in_flight += sent
        return sent

    def _dismiss(self) -> None:
        """Hear no more from this peer. It is dropped once a refusal has had time to arrive."""
        if self._gate is not None or self._turn < 0:
            self._begin_turn()
            self._gate = None

    def _give_up(self, problem: str) -> None:
        self._radio.switch_off(problem)
        self._begin_turn()
        self._report("bluetooth is off: " + problem)

    def _set_admitted(self, admitted: bool) -> None:
        if admitted != self._admitted:
            self._admitted = admitted
            self.on_change()

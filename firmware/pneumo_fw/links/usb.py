"""The serial port that MicroPython's REPL uses: USB, or a UART behind a USB bridge."""

import select
import sys
from time import ticks_diff, ticks_us

import machine
from micropython import const

_BLOCKED_US = const(400_000)
_CTRL_C = const(3)
# An rp2 keeps here the number of the last USB frame. A computer sends one each millisecond, and
# the port is suspended after three with none.
_FRAME = const(0x50110048)
_FRAME_US = const(1500)


def _ready(poller: "select.poll") -> bool:
    for _ in poller.ipoll(0):  # Unlike poll(), this allocates nothing.
        return True
    return False


class UsbLink:
    def __init__(self) -> None:
        self._byte = bytearray(1)
        self._given_up = False
        self._had_computer = False
        self._frame_us = ticks_us()
        self._stopped_at = -1
        self._input = select.poll()
        self._input.register(sys.stdin, select.POLLIN)
        self._output = select.poll()
        self._output.register(sys.stdout, select.POLLOUT)

    def heard(self) -> bool:
        return _ready(self._input)

    def read(self) -> int:
        """Ctrl-C on this link stops the firmware, since the REPL is behind it."""
        if not _ready(self._input) or not sys.stdin.buffer.readinto(self._byte):
            return -1
        self._given_up = False
        if self._byte[0] == _CTRL_C:
            raise KeyboardInterrupt
        return self._byte[0]

    def write(self, data: bytes, start: int, stop: int) -> int:
        """Send a byte at a time, for as long as the port takes them.

        A writable port promises room for one byte only. A longer write would block for half a
        second when the reader has stalled. The ESP32-S3's own USB calls itself writable even
        then, so after one write that blocks, nothing is sent until the reader speaks.
        """
        if self._given_up:
            return 0
        byte = self._byte
        write = sys.stdout.buffer.write
        began, spent_us = ticks_us(), 0
        # Until `sure_us`, the last frame that was seen shows that the port is not suspended.
        frame_at_us = ticks_diff(self._frame_us, began)
        sure_us = frame_at_us + _FRAME_US if frame_at_us <= 0 else 0
        for at in range(start, stop):
            if spent_us >= sure_us:
                if self._suspended():
                    return at - start
                sure_us = ticks_diff(ticks_us(), began) + _FRAME_US
            if not _ready(self._output):
                return at - start
            byte[0] = data[at]
            sent = write(byte)
            spent_us = ticks_diff(ticks_us(), began)
            if not sent or spent_us > _BLOCKED_US:
                self._given_up = True
                return at - start
        return stop - start

    def _suspended(self) -> bool:
        """Say whether the cable has come out, or the computer has gone to sleep.

        The port then calls itself writable, but a write to its full queue blocks: for half a
        second, or before MicroPython 1.26.1 for ever. A port that no computer has used is safe.
        """
        frame = machine.mem32[_FRAME] if sys.platform == "rp2" else 0
        if frame == self._stopped_at:
            return True
        self._had_computer |= frame != 0
        if not self._had_computer:
            return False
        began, late = ticks_us(), False
        while machine.mem32[_FRAME] == frame:
            if late:
                self._stopped_at = frame
                return True
            late = ticks_diff(ticks_us(), began) > _FRAME_US
        self._frame_us = ticks_us()
        self._stopped_at = -1
        return False

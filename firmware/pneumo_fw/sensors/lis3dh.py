"""A frame a second from a LIS3DH: the mean acceleration, and how much it changed."""

from array import array
from time import ticks_add, ticks_ms

import micropython
from micropython import const

import lis3dh
from pneumo_fw.sensors.base import Batch, Sensor
from pneumo_shared.logformat import GAP_OVERFLOW
from pneumo_shared.streams import ACCELERATION

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from pneumo_fw.sensors.buses import Buses

    ptr8 = bytearray
    ptr32 = array[int]

_RATE_HZ = const(10)
_FIFO_TICKS = const(52)  # The FIFO's 32 samples last 3.2 s.


@micropython.viper
def _reduce(raw: ptr8, frame: ptr32) -> int:
    """Put the means of x, y and z into `frame`, and return that of |dx| + |dy| + |dz|, in mg."""
    movement = 0
    for axis in range(3):
        total = 0
        before = 0
        for sample in range(_RATE_HZ):
            at = 6 * sample + 2 * axis
            value = ((raw[at + 1] << 8 | raw[at]) ^ 0x8000) >> 4  # 2048 above the true value
            total += value
            if sample:
                movement += value - before if value > before else before - value
            before = value
        frame[axis] = (total + _RATE_HZ // 2) // _RATE_HZ - 2048
    return (movement + _RATE_HZ // 2) // (_RATE_HZ - 1)


class Lis3dhSensor(Sensor):
    name = "lis3dh"
    period = 16
    registers = lis3dh.REGISTERS

    def __init__(self, buses: "Buses", settings: "dict[str, Any]") -> None:
        super().__init__(buses, settings, [Batch(name, 6) for name in ACCELERATION])
        self._raw = bytearray(6 * _RATE_HZ)
        self._frame = array("i", bytes(16))

    def open(self) -> "Any":
        return lis3dh.LIS3DH(self.buses.i2c(), self.settings["address"], rate_hz=_RATE_HZ)

    def read(self, due: "Any", missed: int) -> None:
        chip = self.chip
        waiting = chip.waiting()
        now = ticks_ms()
        if waiting <= 0 and not chip.configured():
            raise OSError("the chip was reset")
        # A stall between two transfers ends in a read, which clears the chip's own flag.
        if waiting == lis3dh.OVERFLOW or missed > _FIFO_TICKS:
            chip.reset_fifo()
            self.lose(GAP_OVERFLOW)
        # Samples that do not fill a frame stay in the FIFO.
        while waiting >= _RATE_HZ:
            waiting -= _RATE_HZ
            chip.read_into(self._raw)
            self._frame[3] = _reduce(self._raw, self._frame)
            time = ticks_add(now, -waiting * 1000 // _RATE_HZ)
            for place in range(4):
                batch = self.batches[place]
                batch.samples[batch.count] = self._frame[place]
                batch.count += 1
                batch.time = time


SENSOR = Lis3dhSensor

"""LIS3DH and LIS2DH12 accelerometers over I2C, at +-2 g through the FIFO.

    from machine import I2C
    from lis3dh import LIS3DH

    chip = LIS3DH(I2C(0), rate_hz=10)
    for _ in range(chip.waiting()):
        print(chip.acceleration())

The FIFO holds 32 samples.
"""

import struct

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import I2C

_WHO_AM_I = const(0x0F)
_CTRL_REG1 = const(0x20)
_CTRL_REG4 = const(0x23)
_CTRL_REG5 = const(0x24)
_OUT_X_L = const(0x28)
_FIFO_CTRL = const(0x2E)
_FIFO_SRC = const(0x2F)
_INCREMENT = const(0x80)

_RATES_HZ = const((1, 10, 25, 50, 100, 200, 400))

OVERFLOW = const(-1)

# Registers that can be read without side effects.
REGISTERS = (_WHO_AM_I, _CTRL_REG1, _CTRL_REG4, _CTRL_REG5, _FIFO_CTRL, _FIFO_SRC)


class LIS3DH:
    def __init__(self, i2c: "I2C", address: int = 0x18, *, rate_hz: int = 10) -> None:
        if rate_hz not in _RATES_HZ:
            raise ValueError(f"rate_hz must be one of {_RATES_HZ}, not {rate_hz}")
        self._i2c = i2c
        self._address = address
        self._byte = bytearray(1)
        identity = self.read(_WHO_AM_I)
        if identity != 0x33:
            raise OSError(f"wrong chip id 0x{identity:02x}")
        self._control = _RATES_HZ.index(rate_hz) + 1 << 4 | 0x07
        self._write(_CTRL_REG4, 0x88)  # 12 bits of 1 mg, and both bytes from one sample.
        self._write(_CTRL_REG5, 0x40)
        self.reset_fifo()
        self._write(_CTRL_REG1, self._control)

    def reset_fifo(self) -> None:
        """Empty the FIFO, by passing through bypass mode on the way to stream mode."""
        self._write(_FIFO_CTRL, 0x00)
        self._write(_FIFO_CTRL, 0x80)

    def waiting(self) -> int:
        """Return the number of unread samples, or OVERFLOW once the FIFO has filled."""
        source = self.read(_FIFO_SRC)
        return OVERFLOW if source & 0x40 else source & 0x1F

    def acceleration(self) -> "tuple[int, int, int]":
        """Return the oldest unread sample, in mg."""
        data = bytearray(6)
        self.read_into(data)
        x, y, z = struct.unpack("<hhh", data)
        return x >> 4, y >> 4, z >> 4

    def read_into(self, raw: bytearray) -> None:
        """Move samples into `raw` in one transfer: x, y and z each, as little-endian mg * 16."""
        self._i2c.readfrom_mem_into(self._address, _OUT_X_L | _INCREMENT, raw)

    def configured(self) -> bool:
        """Whether the chip still holds its settings, which a reset wipes."""
        return self.read(_CTRL_REG1) == self._control

    def read(self, register: int) -> int:
        self._i2c.readfrom_mem_into(self._address, register, self._byte)
        return self._byte[0]

    def _write(self, register: int, value: int) -> None:
        self._byte[0] = value
        self._i2c.writeto_mem(self._address, register, self._byte)

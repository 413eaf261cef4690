"""LDC1612 inductance converter over I2C, scanning both channels.

    from machine import I2C
    from ldc1612 import LDC1612

    chip = LDC1612(I2C(0), external_clock_hz=40_000_000)
    errors = chip.fetch()  # new results come about every 55 ms
    if not errors:
        hertz = chip.results[0] * chip.reference_hz / 2**28

A sensor must oscillate below a quarter of the reference clock, and below 8.75 MHz.
"""

from array import array

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import I2C

    ptr8 = bytearray
    ptr32 = array[int]

_DATA = const(0x00)
_RCOUNT = const(0x08)
_SETTLECOUNT = const(0x10)
_CLOCK_DIVIDERS = const(0x14)
_ERROR_CONFIG = const(0x19)
_CONFIG = const(0x1A)
_MUX_CONFIG = const(0x1B)
_RESET_DEV = const(0x1C)
_DRIVE_CURRENT = const(0x1E)
_MANUFACTURER_ID = const(0x7E)
_DEVICE_ID = const(0x7F)

_LEAST_RESULT = const(1 << 13)
_MOST_RESULT = const(1 << 26)
_INTERNAL_CLOCK_HZ = const(43_400_000)

# A channel's error bits.
UNDER_RANGE = const(8)
OVER_RANGE = const(4)
WATCHDOG = const(2)
AMPLITUDE = const(1)

# Registers that can be read without side effects.
REGISTERS = (0x08, 0x09, 0x0C, 0x0D, 0x10, 0x11, 0x14, 0x15, 0x19, 0x1A, 0x1B, 0x1E, 0x1F, 0x7F)


@micropython.viper
def _unpack(data: ptr8, results: ptr32) -> int:
    errors = 0
    for channel in range(2):
        at = 4 * channel
        result = (data[at] & 0xF) << 24 | data[at + 1] << 16 | data[at + 2] << 8 | data[at + 3]
        results[channel] = result
        # A read clears the error bits, and while scanning there is no watchdog for a tank that
        # has stopped. So a result under 1 kHz or over a quarter of the reference counts too.
        bits = data[at] >> 4
        if result < _LEAST_RESULT:
            bits |= UNDER_RANGE
        if result > _MOST_RESULT:
            bits |= OVER_RANGE
        errors |= bits << 8 * channel
    return errors


class LDC1612:
    def __init__(
        self, i2c: "I2C", address: int = 0x2B, *, external_clock_hz: int = 0, drive: int = 20
    ) -> None:
        """`external_clock_hz` of 0 selects the internal clock, which may be 25 % off."""
        if external_clock_hz and not 2_000_000 <= external_clock_hz <= 40_000_000:
            raise ValueError(f"external_clock_hz must be 2 to 40 MHz, not {external_clock_hz}")
        if not 0 <= drive <= 31:
            raise ValueError(f"drive must be 0 to 31, not {drive}")
        self._i2c = i2c
        self._address = address
        self._word = bytearray(2)
        self.reference_hz = external_clock_hz or _INTERNAL_CLOCK_HZ
        self.results = array("i", (0, 0))
        self._data = bytearray(8)
        self._data_words = [memoryview(self._data)[at : at + 2] for at in (0, 2, 4, 6)]
        self._read_into = i2c.readfrom_mem_into
        identity = self.read(_MANUFACTURER_ID), self.read(_DEVICE_ID)
        if identity != (0x5449, 0x3055):
            raise OSError(f"wrong chip id 0x{identity[0]:04x} 0x{identity[1]:04x}")
        self._write(_RESET_DEV, 0x8000)
        counts_per_ms = self.reference_hz // 16_000
        for channel in (0, 1):
            self._write(_RCOUNT + channel, min(26 * counts_per_ms, 0xFFFF))
            self._write(_SETTLECOUNT + channel, counts_per_ms // 2)  # Ample for a Q of 100.
            self._write(_CLOCK_DIVIDERS + channel, 0x1001)
            self._write(_DRIVE_CURRENT + channel, drive << 11)
        self._write(_ERROR_CONFIG, 0xF800)  # Out of reset, no error is reported at all.
        self._write(_MUX_CONFIG, 0x820D)
        self._config = 0x1601 if external_clock_hz else 0x1401
        self._write(_CONFIG, self._config)  # This wakes the chip, so it goes last.

    def fetch(self) -> int:
        """Put both channels' latest 28-bit results in `results`, and return their error bits.

        Those of channel 1 lie 8 bits up.
        """
        read, address, words = self._read_into, self._address, self._data_words
        # A transfer for each register, the high word first: reading it latches the low one.
        read(address, _DATA, words[0])
        read(address, _DATA + 1, words[1])
        read(address, _DATA + 2, words[2])
        read(address, _DATA + 3, words[3])
        return _unpack(self._data, self.results)

    def configured(self) -> bool:
        """Whether the chip still holds its settings, which a reset wipes."""
        return self.read(_CONFIG) == self._config

    def read(self, register: int) -> int:
        word = self._word
        self._read_into(self._address, register, word)
        return word[0] << 8 | word[1]

    def _write(self, register: int, value: int) -> None:
        self._word[0] = value >> 8
        self._word[1] = value & 0xFF
        self._i2c.writeto_mem(self._address, register, self._word)

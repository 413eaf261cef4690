"""Two inductance belts on an LDC1612."""

from micropython import const

import ldc1612
from pneumo_fw.sensors.base import PolledSensor
from pneumo_shared import logformat as log
from pneumo_shared.streams import BELTS, LDC1612_SHIFT

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from pneumo_fw.sensors.buses import Buses


def _flags(errors: int) -> int:
    """Translate a channel's error bits. A poor amplitude alone still gives a usable frequency."""
    flags = log.BAD_AMPLITUDE if errors & ldc1612.AMPLITUDE else 0
    if errors & ldc1612.UNDER_RANGE:
        flags |= log.UNDER_RANGE | log.LEAD_OFF
    if errors & ldc1612.OVER_RANGE:
        flags |= log.OVER_RANGE | log.LEAD_OFF
    if errors & ldc1612.WATCHDOG:
        flags |= log.NO_OSCILLATION | log.LEAD_OFF
    return flags


class Ldc1612Sensor(PolledSensor):
    name = "ldc1612"
    registers = ldc1612.REGISTERS

    def __init__(self, buses: "Buses", settings: "dict[str, Any]") -> None:
        super().__init__(buses, settings, BELTS)
        self._starting = False

    def open(self) -> "Any":
        settings = self.settings
        self._starting = True
        return ldc1612.LDC1612(
            self.buses.i2c(),
            settings["address"],
            external_clock_hz=settings["external_clock_hz"],
            drive=settings["drive"],
        )

    def read(self, due: "Any", missed: int) -> None:
        if self._starting:  # The first scan may not have ended yet.
            self._starting = False
            return
        chip = self.chip
        flags = chip.fetch()
        if flags:
            if not chip.configured():  # A reset chip sleeps, and reads as under range.
                raise OSError("the chip was reset")
            flags = _flags(flags & 0xFF) | _flags(flags >> 8) << 8
        # Only a result that is out of range has a bit above the mask.
        values, results, shift = self.values, chip.results, LDC1612_SHIFT
        values[0] = -(results[0] >> shift & 0x7FFFFF)
        values[1] = -(results[1] >> shift & 0x7FFFFF)
        self.put(flags, due, missed)


SENSOR = Ldc1612Sensor

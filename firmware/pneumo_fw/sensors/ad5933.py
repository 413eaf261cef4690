"""The magnitude of the impedance from an AD5933 behind a current source."""

from micropython import const

import ad5933
from pneumo_fw.sensors.base import PolledSensor
from pneumo_shared.logformat import LEAD_OFF

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from pneumo_fw.sensors.buses import Buses

# An open lead drives a current source to its rail, or leaves the amplifier with nothing. A sine
# that fills the converter reads about 16000, and a square wave from rail to rail about 20000.
_RAIL = const(16_000)
_NOTHING = const(16)
# A reading that hovers at either limit would otherwise flicker in and out of lead-off.
_RECOVERY_TICKS = const(8)


class Ad5933Sensor(PolledSensor):
    name = "ad5933"
    registers = ad5933.REGISTERS

    def __init__(self, buses: "Buses", settings: "dict[str, Any]") -> None:
        super().__init__(buses, settings, ("ip",))
        self._late = 0
        self._recovering = 0

    def open(self) -> "Any":
        settings = self.settings
        chip = ad5933.AD5933(
            self.buses.i2c(),
            current_source=True,  # The config refuses any other front end.
            output_range=settings["range"],
            gain=settings["gain"],
            settling_cycles=settings["settling_cycles"],
        )
        chip.start(settings["frequency_hz"])
        self._late = 0
        return chip

    def close(self) -> None:
        if self.chip:
            self.chip.power_down()

    def read(self, due: "Any", missed: int) -> None:
        chip = self.chip
        missed += self._late
        if not chip.fetch():
            # A tick that follows hard on a late one finds the measurement unfinished.
            if self._late:
                raise OSError("the chip was reset")
            self._late = missed + 1
            return
        self._late = 0
        chip.repeat()
        size = ad5933.magnitude(chip.real, chip.imaginary)
        if not _NOTHING <= size < _RAIL:
            self._recovering = _RECOVERY_TICKS
        elif self._recovering:
            self._recovering -= 1
        self.values[0] = size
        self.put(LEAD_OFF if self._recovering else 0, due, missed)


SENSOR = Ad5933Sensor

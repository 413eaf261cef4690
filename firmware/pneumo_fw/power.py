"""Watching the supply: what goes in the log, what is warned of, and when the log must close."""

from micropython import const

from pneumo_fw import watchdog
from pneumo_fw.sensors.supply import Supply
from pneumo_shared.logformat import NOTE_RESET, NOTE_SUPPLY

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from pneumo_fw.station import Station

_NOTE_EVERY_S = const(120)
# A write to the flash or a card makes the voltage dip, so a low reading must last.
_SURE_S = const(3)
_RECOVERED_MV = const(100)
_LOW = const("the battery is low")
_TETHERED = const(
    "on USB power: before the electrodes touch a person, use a battery or medical isolation"
)


class Power:
    """`warning` is empty, or what whoever wears or watches the board should know."""

    def __init__(self, station: "Station", say: "Callable[[str], None]", radio_on: bool) -> None:
        self._station = station
        self._say = say
        self.supply = Supply(station.config, radio_on)
        self.supply.measure()
        self.reset = watchdog.reset_cause()
        self.low = False
        self.warning = ""
        sensors = station.config["sensors"]
        self._drives_current = "max30001" in sensors or "ad5933" in sensors
        self._low_s = self._flat_s = 0
        self._was_charged = self._closed = self._reset_noted = False
        self._noted: Any = None

    def look_round(self, seconds: int) -> None:
        station, supply = self._station, self.supply
        supply.measure()
        flat = self._judge_battery()
        file = station.logbook.file
        if file and not self._reset_noted:
            self._reset_noted = True
            station.logbook.recorder.note(NOTE_RESET, self.reset)
        news = (file, len(station.taps), supply.usb, self.low, flat)
        if news != self._noted or not seconds % _NOTE_EVERY_S:
            self._noted = news
            if supply.mv or supply.usb:
                state = " usb" if supply.usb else " low" if self.low else ""
                station.note(NOTE_SUPPLY, str(supply.mv) + state)
        warning = _TETHERED if supply.usb and self._drives_current else ""
        if self.low:
            warning = _LOW
        if warning != self.warning:
            self.warning = warning
            self._say("warning: %s" % (warning or "none"))
        if flat and file:
            self._closed, self._was_charged = True, False
            station.stop(_LOW)
            self._say("not recording: " + _LOW)
        elif self._closed and not self.low:
            self._closed = False
            if not file:
                station.start()

    def _judge_battery(self) -> bool:
        """Set `low`, and return whether the battery is about to be flat.

        Only a battery that has fallen to the limit counts as that. One that was never above it may
        be of another kind, such as two AA cells, with the whole night still in it.
        """
        mv, config = self.supply.mv, self._station.config
        if self.supply.usb:
            self.low = self._was_charged = False
            self._low_s = self._flat_s = 0
        elif mv:
            low_mv, flat_mv = config["battery_low_mv"], config["battery_flat_mv"]
            self._low_s = self._low_s + 1 if mv < low_mv + self.low * _RECOVERED_MV else 0
            self._flat_s = self._flat_s + 1 if mv < flat_mv else 0
            self._was_charged |= mv > flat_mv + _RECOVERED_MV
            self.low = self._low_s >= _SURE_S
        return self._was_charged and self._flat_s >= _SURE_S

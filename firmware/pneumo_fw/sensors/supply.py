"""The supply's voltage and whether it comes from USB, as far as the board can tell."""

from machine import ADC, Pin
from micropython import const

from pneumo_fw.sensors.buses import Buses

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_VSYS = const(29)
_RADIO_SELECT = const(25)
_GAUGE = const(0x36)
_VCELL = const(2)
# No board runs outside these, so such a reading comes from a pin that is wired to something else.
_LEAST_MV = const(1700)
_MOST_MV = const(5800)
# Above a full lithium cell, and below USB less the Pico's diode.
_USB_MV = const(4400)


class Supply:
    """After `measure`, `mv` is 0 and `usb` is None where the board cannot tell."""

    def __init__(self, config: "dict[str, Any]", radio_on: bool) -> None:
        self.mv = 0
        self.usb: bool | None = None
        self._buses = buses = Buses(config)
        board, taken = buses.board, list(buses.pins.values())
        self._divider: Any = buses.pins.get("battery")
        self._source = board.get("supply") if self._divider is None else "battery"
        if radio_on and self._source == "vsys":  # A reading would take the radio chip's clock pin.
            self._source = None
        vbus = board.get("vbus")
        # Asking the radio chip would power it up, which light sleep must do without.
        asleep = board.get("radio") and config["sleep"] == "light"
        try:
            self._vbus = None if vbus is None or vbus in taken or asleep else Pin(vbus, Pin.IN)
        except ValueError:  # The profile of a Pico W, on a board that is none.
            self._vbus = None

    def measure(self) -> None:
        try:
            mv = self._read_mv()
        except (OSError, ValueError):
            mv = 0
        self.mv = mv if _LEAST_MV < mv < _MOST_MV else 0
        if self._vbus is not None:
            self.usb = bool(self._vbus())
        elif self._source == "vsys":
            self.usb = mv > _USB_MV if self.mv else None

    def _read_mv(self) -> int:
        board = self._buses.board
        if self._source == "vsys":
            if board.get("radio"):  # The radio chip shares the pin, and must be deselected.
                Pin(_RADIO_SELECT, Pin.OUT, value=1)
            return ADC(_VSYS).read_u16() * 9900 >> 16
        if self._source == "gauge":
            high, low = self._buses.i2c().readfrom_mem(_GAUGE, _VCELL, 2)
            return (high << 8 | low) * 5 >> 6  # 78.125 uV a code
        if self._source is None:
            return 0
        if board["port"] == "rp2":
            return ADC(self._divider).read_u16() * 6600 >> 16
        adc: Any = ADC
        return int(adc(Pin(self._divider), atten=adc.ATTN_11DB).read_uv()) // 500

"""The LED's blink codes and the alarm pin. docs/firmware.md lists them."""

from machine import Pin
from micropython import const

from pneumo_shared.detector import ALARM_APNEA, ALARM_LEAD_OFF

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

# Blinks in each round of 16 slots.
IDLE = const(0)
RECORDING = const(1)
BAD_CONFIG = const(2)
SENSOR_FAULT = const(3)
STORAGE_FAULT = const(4)
_LEAD_OFF = const(5)
LOW_BATTERY = const(6)


def _output(name: "Any", idle: int = 0) -> "Pin | None":
    return None if name is None else Pin(name, Pin.OUT, value=idle)


class Indicators:
    def __init__(self, config: "dict[str, Any]") -> None:
        from pneumo_shared.boards import BOARDS, wiring

        pins, led_low = wiring(config), BOARDS[config["board"]].get("led_low")
        self._dark = led_low is not None and pins["led"] in (led_low, "LED")  # The LED's level.
        self.problems = []
        self._led = self._alarm = None
        try:
            self._alarm = _output(pins["alarm"])
            self._led = _output(pins["led"], self._dark)
        except ValueError:
            self.problems.append("pins.led or pins.alarm is not an output of this board")
        self._slot = 1
        # One bit for each quarter of a second in a round of four seconds.
        self._led_pattern = self._alarm_pattern = 0

    def show(self, code: int, alarm: int) -> None:
        if alarm == ALARM_APNEA:
            self._led_pattern = self._alarm_pattern = 0xFFFF
            return
        lead_off = alarm == ALARM_LEAD_OFF
        if lead_off and code <= RECORDING:
            code = _LEAD_OFF
        self._led_pattern = 0x5555 & (1 << 2 * code) - 1
        self._alarm_pattern = 0x0101 if lead_off else 0

    def step(self, due: "Any", missed: int) -> None:
        slot = self._slot
        self._slot = slot << 1 & 0xFFFF or 1
        if self._led is not None:
            self._led(bool(self._led_pattern & slot) != self._dark)
        if self._alarm is not None:
            self._alarm(self._alarm_pattern & slot)

    def off(self) -> None:
        self.show(IDLE, 0)
        self.step(0, 0)

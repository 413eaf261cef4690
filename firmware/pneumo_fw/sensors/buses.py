"""The board's buses, opened as its profile wires them."""

from machine import I2C, SPI, Pin
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any


class Buses:
    def __init__(self, config: "dict[str, Any]") -> None:
        from pneumo_shared.boards import BOARDS, wiring

        self.board = BOARDS[config["board"]]
        self.pins = wiring(config)
        for pin in self.board.get("pulled_up", ()):
            if pin not in self.pins.values():
                Pin(pin, Pin.IN, Pin.PULL_UP)

    def spi(self) -> SPI:
        pins = self.pins
        sck, mosi, miso = Pin(pins["sck"]), Pin(pins["mosi"]), Pin(pins["miso"])
        return SPI(self.board["spi"], baudrate=4_000_000, sck=sck, mosi=mosi, miso=miso)

    def i2c(self) -> I2C:
        sda, scl = Pin(self.pins["sda"]), Pin(self.pins["scl"])
        # A stuck bus may hold up the other sensors for no longer than the timeout, in us.
        return I2C(self.board["i2c"], sda=sda, scl=scl, freq=400_000, timeout=5000)

    def chip_select(self, signal: str) -> Pin:
        return Pin(self.pins[signal], Pin.OUT, value=1)

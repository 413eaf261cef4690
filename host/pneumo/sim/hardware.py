"""Each board's pins and limits, from MicroPython's port and the schematic, not from its profile."""

from dataclasses import dataclass, field

# The pins of a Pico W's radio chip are numbered from 64.
_WIRELESS_NAMES = {"LED": 64, "WL_GPIO0": 64, "WL_GPIO1": 65, "WL_GPIO2": 66}
_ADDRESS = "C2:76:69:72:74:01"
_S3_MISSING = (19, 20, *range(22, 38))


@dataclass(frozen=True)
class Hardware:
    """`machine` is the name of the image, and `heap_kib` about what that has free.

    The port has no `missing_pins`. It hands out `vital_pins`, but driving one cuts off the flash,
    the console or the radio. `other_select` selects a second chip on the MAX30001's bus.
    """

    machine: str
    heap_kib: int
    gpios: int = 30
    analog_pins: tuple[int, int] = (26, 29)
    named_pins: dict[str, int] = field(default_factory=lambda: {"LED": 25})
    missing_pins: tuple[int, ...] = ()
    input_only_pins: tuple[int, ...] = ()
    vital_pins: tuple[int, ...] = ()
    vbus_pin: int | None = None
    supply: str | None = None
    other_select: int | None = None
    # Whether the console is a UART behind a USB bridge.
    bridged: bool = False
    # The address of its Bluetooth radio. bumble needs one of the random static kind.
    radio: str | None = None


def _pico_w(machine: str, heap_kib: int) -> Hardware:
    return Hardware(
        machine,
        heap_kib,
        named_pins=_WIRELESS_NAMES,
        vital_pins=(23, 24),
        vbus_pin=66,
        radio=_ADDRESS,
        supply="vsys",
    )


# The two plain ESP32 boards are modules with PSRAM, which leave the fewest pins free.
HARDWARE = {
    "pico": Hardware("Raspberry Pi Pico with RP2040", 225, vbus_pin=24, supply="vsys"),
    "pico2": Hardware("Raspberry Pi Pico2 with RP2350", 480, vbus_pin=24, supply="vsys"),
    "pico_w": _pico_w("Raspberry Pi Pico W with RP2040", 195),
    "pico2_w": _pico_w("Raspberry Pi Pico 2 W with RP2350", 430),
    # It has no image of its own.
    "healthypi5": Hardware("Raspberry Pi Pico with RP2040", 225, supply="gauge", other_select=19),
    "xiao_rp2040": Hardware("Seeed Studio XIAO RP2040 with RP2040", 225),
    "esp32": Hardware(
        "Generic ESP32 module with SPIRAM with ESP32",
        160,
        gpios=40,
        radio=_ADDRESS,
        analog_pins=(32, 39),
        named_pins={},
        missing_pins=(16, 17, 24, 28, 29, 30, 31),
        input_only_pins=(34, 35, 36, 37, 38, 39),
        vital_pins=(1, 3, 6, 7, 8, 9, 10, 11),
        bridged=True,
    ),
    "esp32s3": Hardware(
        "Generic ESP32S3 module with Octal-SPIRAM with ESP32-S3",
        240,
        gpios=49,
        radio=_ADDRESS,
        analog_pins=(1, 10),
        named_pins={},
        missing_pins=_S3_MISSING,
        vital_pins=(43, 44),
    ),
    "xiao_esp32s3": Hardware(
        "Seeed XIAO ESP32S3 with ESP32-S3",
        240,
        gpios=49,
        radio=_ADDRESS,
        analog_pins=(1, 10),
        named_pins={"LED": 21},
        missing_pins=_S3_MISSING,
    ),
}

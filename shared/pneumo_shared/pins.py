"""Which board a MicroPython image is for, and which of its pins can carry which signal.

`machine` is the image's `sys.implementation._machine`, or empty while no board is at hand.
"""

from pneumo_shared.boards import BOARDS, wiring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SPI = ("sck", "mosi", "miso")
_I2C = ("sda", "scl")
_NEEDED = {
    "max30001": _SPI + ("max30001_cs",),
    "ad5933": _I2C,
    "ldc1612": _I2C,
    "oscillator": ("thorax", "abdomen", "gate"),
    "lis3dh": _I2C,
    "sd": ("sd_sck", "sd_mosi", "sd_miso", "sd_cs"),
}
_OPTIONAL = ("led", "alarm", "battery")

_FLASH = "belongs to the board's own flash or USB"
_ABSENT = "is not brought out on this board"
_CONSOLE = "carries the console"
_PSRAM = "belongs to the module's PSRAM"
_S3 = {_FLASH: (19, 20, 26, 27, 28, 29, 30, 31, 32), _ABSENT: (22, 23, 24, 25)}
_OCTAL_PSRAM = (33, 34, 35, 36, 37)
_RADIO: "Any" = (29, {"belongs to the radio": (23, 24, 25)})
# One past the highest GPIO, and the GPIOs that are not free, by the reason.
_GPIOS: "dict[str, tuple[int, dict[str, tuple[int, ...]]]]" = {
    "pico": (29, {}),
    "pico2": (29, {}),
    "pico_w": _RADIO,
    "pico2_w": _RADIO,
    "healthypi5": (30, {"belongs to another chip": (17, 18, 19, 20, 24, 25, 26, 27, 29)}),
    "xiao_rp2040": (30, {_ABSENT: (5, 8, 9, 10, 11, 12, 13, 14, 15, 18, 19, 20, 21, 22, 23, 24)}),
    "esp32": (40, {_FLASH: (6, 7, 8, 9, 10, 11), _ABSENT: (24, 28, 29, 30, 31), _CONSOLE: (1, 3)}),
    "esp32s3": (49, _S3 | {_CONSOLE: (43, 44)}),
    "xiao_esp32s3": (49, _S3 | {_PSRAM: _OCTAL_PSRAM}),
}
# The first and last GPIO that can measure a voltage. An ESP32's radio takes its second converter.
_ANALOG = {"RP2040": (26, 29), "RP2350": (26, 29), "ESP32": (32, 39), "ESP32-S3": (1, 10)}


def profile_for(platform: str, machine: str) -> "str | None":
    """Return the profile for a board's `sys.platform`, or None for a chip that has none."""
    name = machine.upper().replace("-", "")
    if platform == "rp2":
        wireless = "_w" if "PICO W " in name or "PICO 2 W " in name else ""
        if "RP2350" in name:
            return "pico2" + wireless
        return "xiao_rp2040" if "XIAO" in name else "pico" + wireless
    if platform != "esp32":
        return None
    series = name.split("ESP32")[-1][:2]
    if series == "S3":
        return "xiao_esp32s3" if "XIAO" in name else "esp32s3"
    return None if series[1:].isdigit() and series[0] in "CHPS" else "esp32"


def check_pins(config: "dict[str, Any]", machine: str, problems: "list[str]") -> None:
    """Drop from `config["pins"]` those that cannot work, and the parts that are left with none."""
    board = config["board"]
    signals = {signal for needed in _NEEDED.values() for signal in needed} | set(_OPTIONAL)
    if BOARDS[board]["port"] == "rp2":
        signals.remove("gate")
    needs = {
        part: [signal for signal in _NEEDED.get(part, ()) if signal in signals]
        for part in sorted(config["sensors"]) + [config["storage"]]
    }
    in_use = {signal for needed in needs.values() for signal in needed} | set(_OPTIONAL)
    gpios = _GPIOS[board][0]
    for signal, pin in sorted(config["pins"].items()):
        if signal not in signals:
            fault = " is not one of " + ", ".join(sorted(signals))
        elif pin is None and signal in _OPTIONAL:
            fault = ""
        elif pin == "LED" and signal in ("led", "alarm"):
            fault = ': this MicroPython has no pin "LED"' if "Generic" in machine else ""
        elif type(pin) is not int or not 0 <= pin < gpios:
            fault = f" must be a GPIO from 0 to {gpios - 1}"
        else:
            fault = _unfit(board, machine, signal, pin) if signal in in_use else ""
            fault = fault and f": GPIO {pin} {fault}"
        if fault:
            problems.append("pins." + signal + fault)
            del config["pins"][signal]
    _check_sharing(config, in_use, problems)
    for part in sorted(needs):
        lacking = ", ".join(["pins." + each for each in needs[part] if each not in wiring(config)])
        if lacking:
            problems.append(f"{part} needs {lacking}, for which {board} has no default")
            if config["sensors"].pop(part, None) is None:
                config["storage"] = "flash"


def _unfit(board: str, machine: str, signal: str, pin: int) -> str:
    """Say why a GPIO cannot carry a signal, if it cannot."""
    profile = BOARDS[board]
    chip = profile["chip"]
    for reason, taken in _GPIOS[board][1].items():
        if pin in taken:
            return reason
    # Modules differ in their PSRAM, and only the image tells.
    if chip == "ESP32" and "SPIRAM" in machine and pin in (16, 17):
        return _PSRAM
    if "Octal-SPIRAM" in machine and pin in _OCTAL_PSRAM:
        return _PSRAM
    is_input = signal in ("miso", "sd_miso", "thorax", "abdomen", "battery")
    if chip == "ESP32" and pin >= 34 and not is_input:
        return "can only be an input"
    first, last = _ANALOG[chip]
    if signal == "battery" and not first <= pin <= last:
        return f"cannot measure a voltage; GPIO {first} to {last} can"
    able = _bus_pins(profile, signal) if profile["port"] == "rp2" else []
    if able and pin not in able:
        free = [str(each) for each in able if each < 29 and not _unfit(board, "", signal, each)]
        return f"cannot be the {signal} of this board's bus; these can: " + ", ".join(free)
    return ""


def _bus_pins(profile: "dict[str, Any]", signal: str) -> "list[int]":
    """On rp2 a GPIO's number says which bus it can serve, and as what."""
    if signal in _I2C:
        return list(range(2 * profile["i2c"] + _I2C.index(signal), 30, 4))
    wire = signal.replace("sd_", "")
    if wire not in _SPI:
        return []
    bus = profile["spi" if wire == signal else "sd_bus"]
    return [pin for pin in range((2, 3, 0)[_SPI.index(wire)], 30, 4) if pin >> 3 & 1 == bus]


def _check_sharing(config: "dict[str, Any]", in_use: "set[str]", problems: "list[str]") -> None:
    owners: dict[Any, str] = {}
    for signal, pin in sorted(wiring(config).items()):
        if signal in in_use and pin is not None:
            if pin in owners:
                problems.append(f"pins.{owners[pin]} and pins.{signal} are both {pin}")
                config["pins"] = {}
            owners[pin] = signal

"""The rules of config.json, applied alike by the host and the board."""

from pneumo_shared.boards import BOARDS
from pneumo_shared.detector import AXES
from pneumo_shared.pins import check_pins
from pneumo_shared.streams import code_sizes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Rules = dict[str, tuple[Any, Any]]

CONFIG_VERSION = 1
TEXT_LIMIT = 200

# The MAX30001's drive frequencies, and the highest current in microamperes that each allows.
MAX30001_CURRENT_LIMITS = {
    131072: 96,
    81920: 96,
    40960: 96,
    18204: 96,
    8192: 80,
    4096: 32,
    2048: 16,
    1024: 8,
    512: 8,
    256: 8,
    128: 8,
}

# Each rule is (default, what is allowed): a tuple of choices, a range, or a type.
_GENERAL: "Rules" = {
    "version": (CONFIG_VERSION, (CONFIG_VERSION,)),
    "board": ("pico", tuple(sorted(BOARDS))),
    "autostart": (True, bool),
    "storage": ("flash", ("flash", "sd")),
    "watchdog": (True, bool),
    "sleep": ("off", ("off", "light")),
    "battery_low_mv": (3400, range(0, 5001)),
    "battery_flat_mv": (3100, range(0, 5001)),
    "alarm_after_s": (20, range(5, 301)),
    "note": ("", str),
    "synthetic": (False, bool),
    "pins": ({}, dict),
    "sensors": ({"max30001": {}}, dict),
}

SENSORS: "dict[str, Rules]" = {
    "max30001": {
        "current_ua": (32, (8, 16, 32, 48, 64, 80, 96)),
        "frequency_hz": (40960, tuple(sorted(MAX30001_CURRENT_LIMITS))),
        "gain": (20, (10, 20, 40, 80)),
        "rate_hz": (32, (32, 64)),
        "electrodes": (4, (2, 4)),
        "raw_ecg": (False, bool),
        "ecg_gain": (20, (20, 40, 80, 160)),
    },
    "ad5933": {
        "front_end": ("none", ("none", "current_source")),
        "frequency_hz": (50000, range(1000, 100001)),
        "range": (1, (1, 2, 3, 4)),
        "gain": (1, (1, 5)),
        "settling_cycles": (15, range(1, 32)),
        "reference_mohm": (0, range(0, 100_000_001)),
        "reference_magnitude": (0, range(0, 46341)),
        "reference_phase_mdeg": (0, range(-180_000, 180_001)),
    },
    "ldc1612": {
        "address": (0x2B, (0x2A, 0x2B)),
        "external_clock_hz": (40_000_000, range(0, 40_000_001)),
        "capacitance_pf": (330, range(1, 1_000_001)),
        "drive": (20, range(0, 32)),
    },
    "oscillator": {
        "nominal_hz": (1_600_000, range(100_000, 2_000_001)),
        "capacitance_pf": (5000, range(1, 1_000_001)),
    },
    "lis3dh": {
        "address": (0x18, (0x18, 0x19)),
        "head": ("+y", AXES),
        "front": ("+z", AXES),
    },
}


def resolve(
    raw: "Any", board: str = "pico", machine: str = "", paired: bool = False
) -> "tuple[dict[str, Any], list[str]]":
    """Return the config with its defaults filled in, and a sentence for each thing wrong.

    What is returned is always usable: a bad general setting falls back to its default, and a
    sensor with a bad setting is left out. `board` stands in where the config names none, and
    `machine` is the name of the board's MicroPython image, if that is known. A board that is
    `paired` has its radio on.
    """
    problems: list[str] = []
    if not isinstance(raw, dict):
        problems.append("the config must be a JSON object")
        raw = {"sensors": {}}
    rules = dict(_GENERAL)
    rules["board"] = (board, _GENERAL["board"][1])
    config = _fill(raw, rules, "", problems)
    config["sensors"] = _resolve_sensors(config["sensors"], problems)
    # A config from before the Pico W had a profile calls it a Pico.
    if board == config["board"] + "_w":
        config["board"] = board
    config["pins"] = {signal: _whole(pin) for signal, pin in config["pins"].items()}
    check_pins(config, machine, problems)
    _check_power(config, paired, problems)
    return config, problems


def validate(raw: "Any", board: str = "pico", machine: str = "") -> "dict[str, Any]":
    """Return the config with its defaults filled in, or raise ValueError naming all faults."""
    config, problems = resolve(raw, board, machine)
    if problems:
        raise ValueError("; ".join(problems))
    return config


def keeps_scale(
    calibration: "dict[str, Any]", before: "dict[str, Any]", after: "dict[str, Any]"
) -> bool:
    """Say whether a board's calibration outlasts a change of config.

    A gain is in millilitres a code, so it is void once the size of a code of its channel changes.
    """
    gains = calibration["gains"]
    calibrated = {True: "ip" in gains, False: "sum" in gains or "weights" in calibration}
    old, new = [
        [size for size in code_sizes(config) if calibrated[size[0] == "ip"]]
        for config in (before, after)
    ]
    return old == new


def _fill(raw: "dict[str, Any]", rules: "Rules", at: str, problems: "list[str]") -> "Any":
    filled = {name: rule[0] for name, rule in rules.items()}
    for name in sorted(raw):
        if name not in rules:
            problems.append(f"{at}{name} is not a setting; there are {_list(sorted(rules))}")
            continue
        value = _whole(raw[name])
        wanted = _unmet(value, *rules[name])
        if wanted:
            problems.append(f"{at}{name} must be {wanted}, not {repr(value)[:40]}")
        else:
            filled[name] = value
    return filled


def _whole(value: "Any") -> "Any":
    """Take 15.0 as 15, as some programs write it."""
    is_whole = isinstance(value, float) and abs(value) < 1e9 and value == int(value)
    return int(value) if is_whole else value


def _unmet(value: "Any", default: "Any", allowed: "Any") -> str:
    """Describe what is allowed if `value` is not."""
    right_type = type(value) is type(default)
    if allowed is bool:
        return "" if right_type else "true or false"
    if allowed is dict:
        return "" if right_type else "an object in braces"
    if allowed is str:
        fits = right_type and len(value) <= TEXT_LIMIT
        return "" if fits else f"text of at most {TEXT_LIMIT} characters"
    if isinstance(allowed, tuple):
        return "" if right_type and value in allowed else "one of " + _list(allowed)
    # `in` would walk through a MicroPython range, one number at a time.
    fits = right_type and allowed[0] <= value <= allowed[-1]
    return "" if fits else f"a whole number from {allowed[0]} to {allowed[-1]}"


def _list(values: "Any") -> str:
    return ", ".join([str(value) for value in values])


def _resolve_sensors(raw: "dict[str, Any]", problems: "list[str]") -> "dict[str, Any]":
    sensors = {}
    for name in sorted(raw):
        before = len(problems)
        if name not in SENSORS:
            problems.append(f"{name} is not a sensor; there are {_list(sorted(SENSORS))}")
        elif not isinstance(raw[name], dict):
            problems.append(f"sensors.{name} must be an object in braces, such as {{}}")
        else:
            settings = _fill(raw[name], SENSORS[name], f"sensors.{name}.", problems)
            conflict = _conflict(name, settings) if len(problems) == before else ""
            if conflict:
                problems.append(f"sensors.{name}: {conflict}")
            if len(problems) == before:
                sensors[name] = settings
    for kept, dropped in (("max30001", "ad5933"), ("ldc1612", "oscillator")):
        if kept in sensors and dropped in sensors:
            problems.append(f"{kept} and {dropped} record the same channels; choose one")
            del sensors[dropped]
    return sensors


def _conflict(name: str, settings: "dict[str, Any]") -> str:
    """Describe a fault that lies between the settings of one sensor, if there is one."""
    if name == "max30001":
        limit = MAX30001_CURRENT_LIMITS[settings["frequency_hz"]]
        if settings["current_ua"] > limit:
            return f"current_ua may be at most {limit} at {settings['frequency_hz']} Hz"
    if name == "ad5933":
        if settings["front_end"] == "none":
            return (
                'it will not excite until front_end is "current_source": the bare chip must '
                "never be connected to a person"
            )
        if bool(settings["reference_mohm"]) != bool(settings["reference_magnitude"]):
            return "reference_mohm and reference_magnitude go together"
    if name == "ldc1612" and 0 < settings["external_clock_hz"] < 2_000_000:
        return "external_clock_hz must be 2000000 or more, or 0 for the internal clock"
    if name == "lis3dh" and settings["head"][1] == settings["front"][1]:
        return "head and front must be different axes"
    return ""


def _check_power(config: "dict[str, Any]", paired: bool, problems: "list[str]") -> None:
    if config["battery_flat_mv"] > config["battery_low_mv"]:
        problems.append("battery_flat_mv must not be above battery_low_mv")
        config["battery_flat_mv"] = config["battery_low_mv"]
    if config["sleep"] == "off":
        return
    profile = BOARDS[config["board"]]
    if profile["port"] != "rp2":
        fault = "is only for boards with an RP2040 or RP2350"
    elif "oscillator" in config["sensors"]:
        fault = "stops the PIO, which counts the oscillator"
    elif paired:
        fault = "cannot be used while Bluetooth is on; pneumo pair --off turns that off"
    elif profile.get("radio") and "LED" in config["pins"].values():
        fault = 'cannot be used with the pin "LED", which is on the radio chip'
    else:
        if profile.get("radio"):
            config["pins"].setdefault("led", None)
        return
    problems.append("light sleep " + fault)
    config["sleep"] = "off"

"""What a virtual board is made of, and the config that it is given."""

import copy
import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pneumo.errors import InputError
from pneumo.recording import Recording, is_belt
from pneumo.recording.display import Brief
from pneumo.sim.faults import Fault
from pneumo.sim.hardware import HARDWARE
from pneumo.sim.runtime.chips.ad5933 import Ad5933
from pneumo.sim.runtime.chips.ldc1612 import Ldc1612
from pneumo.sim.runtime.chips.lis3dh import Lis3dh
from pneumo.sim.runtime.chips.max30001 import Max30001
from pneumo.sim.runtime.chips.oscillator import Oscillator
from pneumo_shared import config as rules

_MODELS = {
    "max30001": Max30001,
    "ad5933": Ad5933,
    "ldc1612": Ldc1612,
    "oscillator": Oscillator,
    "lis3dh": Lis3dh,
}
if TYPE_CHECKING:
    from pneumo.calibration import Calibration

# The front end of the virtual AD5933, and the resistor on which it counts as calibrated.
AD5933_CODES_PER_OHM = 24.0
_AD5933_REFERENCE_OHM = 500
_AD5933_VOLTS = {1: 1.98, 2: 0.97, 3: 0.383, 4: 0.198}


@dataclass(frozen=True, kw_only=True)
class Setup(Brief):
    """The options of `simulate`, `run_script` and `serve`. docs/virtual-board.md explains them."""

    sensors: Sequence[str] | None = None
    config: Mapping[str, Any] | None = None
    board: str | None = None
    # A fitted calibration, or the board's own fixed-point form.
    calibration: "Calibration | Mapping[str, Any] | None" = None
    faults: Sequence[Fault | str] = ()
    seed: int = 0
    # Keyword arguments for the chip models, by sensor, such as {"max30001": {"variant_g": True}}.
    chips: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    firmware: bool = True
    # Install .mpy files and not source. By default that is done only when a log needs the room.
    compiled: bool | None = None
    # Put on the flash last, so they replace the firmware's files or the config.
    files: Mapping[str, bytes | str] = field(default_factory=dict)
    # Kept after the run. One that exists keeps its firmware, and its config unless one is given.
    flash_image: Path | None = None
    flash_kib: int | None = None
    # "inserted", "mounted" or "exfat"; by default a card is there if the config logs to one.
    card: str | None = None
    # By default a served board has USB power, and any other only its battery.
    usb_power: bool | None = None
    # The version and the image to act as, such as (1, 25, 0) and "ESP32C3 module with ESP32C3".
    micropython: tuple[int, int, int] | None = None
    machine: str | None = None

    def __post_init__(self) -> None:
        if self.card not in (None, "inserted", "mounted", "exfat"):
            raise InputError(f'card must be "inserted", "mounted" or "exfat", not {self.card!r}')
        if self.config is not None and not isinstance(self.config, Mapping):
            raise InputError("the config must be a JSON object")
        if isinstance(self.calibration, str | Path):
            raise InputError("open the calibration's file first, with pneumo.calibration.load")
        if isinstance(self.flash_image, str):
            object.__setattr__(self, "flash_image", Path(self.flash_image))
        if isinstance(self.sensors, str) or isinstance(self.faults, str):
            raise InputError("sensors and faults are lists, not one string")
        if self.named_sensors() == []:
            raise InputError("the virtual board needs at least one sensor")
        for fault in self.faults:
            Fault.parse(fault)
        for name, options in self.chips.items():
            _check_model_options(name, options)

    @property
    def names_board(self) -> bool:
        return bool(self.board or "board" in (self.config or {}))

    def named_sensors(self) -> list[str] | None:
        """Return the sensors that were asked for, outright or in the config."""
        if self.sensors is not None:
            return list(dict.fromkeys(self.sensors))
        sensors = (self.config or {}).get("sensors")
        return list(sensors) if isinstance(sensors, Mapping) else None


def _check_model_options(name: str, options: Mapping[str, Any]) -> None:
    if name not in _MODELS:
        raise InputError(f"{name} is not a sensor; there are {', '.join(_MODELS)}")
    known = inspect.getfullargspec(_MODELS[name]).kwonlyargs
    for option in options:
        if option not in known:
            raise InputError(f"the {name} model takes {', '.join(known)}, not {option}")


def board_config(setup: Setup, source: Recording) -> dict[str, Any]:
    """Return the checked config, with its defaults, that goes on the board."""
    raw = copy.deepcopy(dict(setup.config or {}))
    given = raw.get("sensors", {})
    if isinstance(given, dict):
        names = setup.named_sensors()
        names = sensors_for(source) if names is None else names
        raw["sensors"] = {name: given.get(name, {}) for name in names}
        if isinstance(raw["sensors"].get("ad5933"), dict):
            raw["sensors"]["ad5933"].setdefault("front_end", "current_source")
    if setup.board:
        raw["board"] = setup.board
    raw["synthetic"] = source.synthetic or raw.get("synthetic", False)
    raw["note"] = _note(source, raw.get("note"))
    try:
        machine = setup.machine or HARDWARE[rules.resolve(raw)[0]["board"]].machine
        config: dict[str, Any] = rules.validate(raw, machine=machine)
    except ValueError as error:
        raise InputError(str(error)) from None
    if "ad5933" in config["sensors"]:
        _calibrate_ad5933(config["sensors"]["ad5933"], setup.chips.get("ad5933", {}))
    return config


def sensors_for(source: Recording) -> list[str]:
    """Choose the sensors that have something to measure in a source."""
    roles = set(source.channels)
    belts = any(is_belt(role) for role in roles)
    wanted = {
        "max30001": "ip" in roles or not belts,
        "ldc1612": belts,
        "lis3dh": bool(roles & {"posture", "accel_x", "accel_y", "accel_z"}),
    }
    return [name for name, fitted in wanted.items() if fitted]


def _note(source: Recording, own: Any) -> Any:
    if not isinstance(own, str | None):
        return own  # for the rules to refuse
    name = Path(source.name).name or ("a synthetic source" if source.synthetic else "arrays")
    note = f"virtual board playing {name[:80]}" + (f"; {own}" if own else "")
    return note[: rules.TEXT_LIMIT]


def _calibrate_ad5933(settings: dict[str, Any], chip: Mapping[str, Any]) -> None:
    """Fill in what a user would have measured on a resistor, so that the log is in ohms."""
    if settings["reference_mohm"] or "codes_per_ohm" in chip:
        return
    drive = settings["gain"] * _AD5933_VOLTS[settings["range"]] / _AD5933_VOLTS[1]
    reference_ohm = _AD5933_REFERENCE_OHM // settings["gain"]
    settings["reference_mohm"] = 1000 * reference_ohm
    settings["reference_magnitude"] = round(reference_ohm * AD5933_CODES_PER_OHM * drive)

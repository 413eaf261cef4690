"""Lay out a scratch folder from which the MicroPython side can build and run a board."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from pneumo.board.labels import virtual_machine
from pneumo.errors import InputError
from pneumo.recording import Recording
from pneumo.sim.faults import Fault
from pneumo.sim.hardware import HARDWARE
from pneumo.sim.installing import firmware_for, fits, settings_for
from pneumo.sim.process import micropython_command
from pneumo.sim.setup import Setup, board_config
from pneumo.sim.staging import stage_sensors
from pneumo_shared.boards import BOARDS, wiring

_USB_BYTE_NS = 1000
_UART_BYTE_NS = 86_806


@dataclass
class Plan:
    """A board made ready in `folder`. `entries` is what the MicroPython side is told."""

    folder: Path
    config: dict[str, Any]
    entries: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def fitted(self) -> list[str]:
        return [*self.config["sensors"], *(["sd"] if self.entries["card"] else [])]

    @property
    def traced_pins(self) -> dict[str, int]:
        pins = {signal: wiring(self.config)[signal] for signal in ("led", "alarm")}
        named = HARDWARE[self.config["board"]].named_pins
        return {signal: named.get(pin, pin) for signal, pin in pins.items() if pin is not None}

    def save(self, **entries: Any) -> None:
        self.entries |= entries
        (self.folder / "plan.json").write_text(json.dumps(self.entries), encoding="utf-8")


def make_plan(
    source: Recording, setup: Setup, folder: Path, *, duration_s: float, repeat: bool = False
) -> Plan:
    micropython_command()  # so that its absence is reported before any work is done
    plan = Plan(folder, board_config(setup, source))
    files = _files(plan, setup, duration_s)
    plan.entries = _hardware(plan, setup)
    faults = [Fault.parse(fault).planned(plan.fitted) for fault in setup.faults]
    chips = {name: dict(options) for name, options in setup.chips.items()}
    for fault in faults:
        for name in fault["targets"] if fault["kind"] == "drift" else ():
            chips.setdefault(name, {})["drift_ppm"] = fault["value"]
    faults = [fault for fault in faults if fault["kind"] != "drift"]
    plan.entries |= {
        "standing_faults": [fault for fault in faults if fault["at_ns"] is None],
        "timed_faults": [fault for fault in faults if fault["at_ns"] is not None],
        "sensors": stage_sensors(
            source,
            plan.config["sensors"],
            folder,
            seed=setup.seed,
            repeat=repeat,
            chips=chips,
            warn=plan.warnings.append,
        ),
    }
    plan.entries |= _storage(plan, setup, files)
    return plan


def _hardware(plan: Plan, setup: Setup) -> dict[str, Any]:
    name = plan.config["board"]
    profile, hardware = BOARDS[name], HARDWARE[name]
    return {
        **{key: profile[key] for key in ("port", "chip", "spi", "i2c", "clock_hz")},
        **asdict(hardware),
        "machine": virtual_machine(setup.machine or hardware.machine, plan.config["synthetic"]),
        "micropython": setup.micropython,
        "usb_power": bool(setup.usb_power),
        "pins": wiring(plan.config),
        "traced_pins": list(plan.traced_pins.values()),
        "heap_bytes": hardware.heap_kib * 1024,
        "console_byte_ns": _UART_BYTE_NS if hardware.bridged else _USB_BYTE_NS,
        "card": setup.card or ("mounted" if plan.config["storage"] == "sd" else None),
        "seed": setup.seed % 2**31,
    }


def _files(plan: Plan, setup: Setup, duration_s: float) -> dict[str, bytes]:
    """Return what to put on the flash. If no board was named, a long log gets a Pico 2."""
    files: dict[str, bytes] = {}
    if setup.flash_image and setup.flash_image.exists():
        if setup.config is not None or setup.sensors is not None or setup.calibration is not None:
            files = settings_for(setup, plan.config, plan.warnings.append)
    elif setup.firmware:
        files = firmware_for(setup, plan.config, duration_s)
        if not setup.names_board and not fits(plan.config, files, duration_s):
            plan.config["board"] = "pico2"
        files |= settings_for(setup, plan.config, plan.warnings.append)
    for path, content in setup.files.items():
        files[path.lstrip("/")] = content.encode() if isinstance(content, str) else content
    return files


def _storage(plan: Plan, setup: Setup, files: dict[str, bytes]) -> dict[str, Any]:
    for part in ("install", "export"):
        (plan.folder / part).mkdir()
    for index, content in enumerate(files.values()):
        (plan.folder / "install" / str(index)).write_bytes(content)
    image = (setup.flash_image or plan.folder / "flash").absolute()
    fresh = not image.exists()
    if fresh:
        size_kib = setup.flash_kib or BOARDS[plan.config["board"]]["flash_kib"]
        image.parent.mkdir(parents=True, exist_ok=True)
        image.write_bytes(b"\xff" * (size_kib * 1024))
    elif not _holds_littlefs(image):
        raise InputError(f"{image} is not a flash image; name a new file to start one")
    return {
        "flash_image": str(image),
        "flash_kib": image.stat().st_size // 1024,
        "format": fresh,
        "install": list(files),
    }


def _holds_littlefs(image: Path) -> bool:
    """littlefs writes its name in the first two sectors, and a power cut may spoil one."""
    with image.open("rb") as file:
        return b"littlefs" in file.read(8192) and image.stat().st_size % 4096 == 0

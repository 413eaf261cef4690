"""Faults to inject, written as KIND[:TARGET][=VALUE][@START][+DURATION], times in seconds."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from pneumo.errors import InputError
from pneumo.recording.display import Brief
from pneumo_shared.streams import BELTS

_CHIPS = ("max30001", "ad5933", "ldc1612", "lis3dh")
_SENSORS = (*_CHIPS, "oscillator")
_NUMBER = r"-?[0-9.]+"
_SYNTAX = re.compile(
    rf"([\w-]+)(?::(\w+))?(?:=({_NUMBER}))?(?:@({_NUMBER}))?(?:\+({_NUMBER}))?", re.ASCII
)
# The sensors that can feel each signal.
_FELT_BY = {
    "ip": ("max30001", "ad5933"),
    "ecg": ("max30001",),
    "thorax": ("ldc1612", "oscillator"),
    "abdomen": ("ldc1612", "oscillator"),
    "accel": ("lis3dh",),
}


@dataclass(frozen=True)
class _Kind:
    """With no target named, a fault strikes all of its `targets` that are fitted, or `usual`."""

    targets: tuple[str, ...] = ()
    usual: tuple[str, ...] = ()
    limits: tuple[float, float] | None = None
    value: float | None = None
    timed: bool = True


KINDS = {
    "slow_erase": _Kind(limits=(1, 5000), value=400),
    "stall": _Kind(),
    "bus_error": _Kind(_CHIPS, limits=(0, 1), value=1),
    "reset": _Kind(_CHIPS),
    "unplug": _Kind((*_SENSORS, "sd"), _SENSORS),
    "no_chip": _Kind((*_SENSORS, "sd"), _SENSORS),
    "miso_high": _Kind(("max30001",)),
    "miso_low": _Kind(("max30001",)),
    "no_clock": _Kind(("max30001",)),
    "i2c_stuck": _Kind(),
    "wrong_address": _Kind(("ldc1612", "lis3dh")),
    "lead_off": _Kind(("ip", "ecg")),
    "open_belt": _Kind(BELTS),
    "saturation": _Kind(("ip", *BELTS, "accel"), ("ip", *BELTS)),
    "drift": _Kind(("max30001", "ldc1612", "lis3dh"), limits=(-2e5, 2e5), value=200, timed=False),
    "tick_wrap": _Kind(limits=(0, 1000), value=10, timed=False),
    "full_flash": _Kind(limits=(0, 1e6), value=32, timed=False),
    "power_cut": _Kind(limits=(1, 1e9)),
    "reader_stall": _Kind(),
    "reader_gone": _Kind(),
    "usb_unplug": _Kind(),
    "usb_power": _Kind(),
    "low_battery": _Kind(),
}


@dataclass(frozen=True)
class Fault(Brief):
    """One fault. With no `at_s` it is there from power-on, and with no `for_s` it stays."""

    kind: str
    target: str = ""
    value: float | None = None
    at_s: float | None = None
    for_s: float | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"{self.kind!r} is not a fault; there are {', '.join(KINDS)}")
        if complaint := self._complaint(KINDS[self.kind]):
            raise InputError(f"the fault {self.kind} {complaint}")

    def _complaint(self, kind: _Kind) -> str:
        times = [time_s for time_s in (self.at_s, self.for_s) if time_s is not None]
        if self.target and self.target not in kind.targets:
            return f"takes {' or '.join(kind.targets) or 'no target'}, not {self.target!r}"
        if self.value is not None:
            if kind.limits is None:
                return "takes no value"
            if not kind.limits[0] <= self.value <= kind.limits[1]:
                return "takes a value from {:g} to {:g}, not {:g}".format(*kind.limits, self.value)
        if times and not kind.timed:
            return "holds from power-on, so it takes no start or duration"
        if not all(0 <= time_s < 1e8 for time_s in times):
            return "needs times of 0 s or more"
        if self.kind == "stall" and len(times) < 2:
            return "needs a start and a duration, such as stall@30+0.5"
        if self.kind in ("reset", "power_cut") and self.at_s is None and self.value is None:
            return f"needs a moment, such as {self.kind}@30"
        return ""

    @classmethod
    def parse(cls, text: "str | Fault") -> "Fault":
        if isinstance(text, Fault):
            return text
        match = _SYNTAX.fullmatch(text.replace(" ", ""))
        try:
            numbers = [word and float(word) for word in match.groups()[2:]] if match else []
        except ValueError:
            match = None
        if not match:
            raise InputError(
                f"cannot read the fault {text!r}; write KIND[:TARGET][=VALUE][@START][+DURATION], "
                "such as lead_off@30+10"
            )
        value, at_s, for_s = (None if number is None else float(number) for number in numbers)
        return cls(match[1].replace("-", "_"), match[2] or "", value, at_s, for_s)

    def targets(self, fitted: Collection[str]) -> list[str]:
        """Return what the fault strikes on a board with these sensors."""
        kind = KINDS[self.kind]
        named = (self.target,) if self.target else kind.usual or kind.targets
        found = [name for name in named if any(s in fitted for s in _FELT_BY.get(name, (name,)))]
        if named and not found:
            raise InputError(
                f"the fault {self.kind} needs {' or '.join(named)}, and this board has only "
                f"{', '.join(fitted) or 'its MCU'}"
            )
        return [one for name in found for one in (BELTS if name == "oscillator" else (name,))]

    def planned(self, fitted: Collection[str]) -> dict[str, Any]:
        """Return the fault as the MicroPython side takes it."""
        # Writes are counted from time 0, so that installing and booting do not shift them.
        at_s = 0 if self.kind == "power_cut" and self.at_s is None else self.at_s
        return {
            "kind": self.kind,
            "targets": self.targets(fitted),
            "value": KINDS[self.kind].value if self.value is None else self.value,
            "at_ns": None if at_s is None else round(at_s * 1e9),
            "for_ns": None if self.for_s is None else round(self.for_s * 1e9),
        }

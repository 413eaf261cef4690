"""What a user can say about a file that the file does not say itself."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from pneumo.arrays import as_rate
from pneumo.errors import InputError
from pneumo.formats.channels import units
from pneumo.recording import EXTRA_BELT, ROLES

# Given in place of a column, this switches the role off.
NONE = "none"
_FLOW_UNITS = "L/s, L/min, mL/s or mL/min, or L or mL for a volume"


@dataclass(frozen=True)
class Options:
    """`columns` maps a role to a column's name or number. `sole_role` is for an unnamed signal."""

    columns: Mapping[str, str] = field(default_factory=dict)
    rate_hz: float | None = None
    time: str | None = None
    time_unit: str | None = None
    flow_unit: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sole_role: str = "ip"
    sheet: str | None = None

    @classmethod
    def checked(
        cls,
        *,
        channels: Mapping[str, str | int] | Iterable[str] | None = None,
        rate_hz: float | None = None,
        time: str | int | None = None,
        time_unit: str | None = None,
        flow_unit: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        sheet: str | int | None = None,
        **roles: str | int | None,
    ) -> "Options":
        """Make options from the arguments of `pneumo.read`, refusing those that mean nothing."""
        named = {**_pairs(channels), **{r: c for r, c in roles.items() if c is not None}}
        for role in named:
            if role not in ROLES and not re.fullmatch(rf"{EXTRA_BELT}\d+", role):
                raise InputError(f"{role!r} is not a role; use {', '.join(ROLES)} or belt_N")
        if time_unit and not units.seconds_in(time_unit):
            raise InputError(
                f"--time-unit must be s, ms, us, ns, min, h, d or a tick such as 2.5ms, "
                f"not {time_unit!r}"
            )
        if flow_unit and not any(units.conversion(r, flow_unit) for r in ("flow", "volume")):
            raise InputError(f"--flow-unit must be {_FLOW_UNITS}, not {flow_unit!r}")
        if decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be a point or a comma, not {decimal!r}")
        return cls(
            columns={role: str(column) for role, column in named.items()},
            rate_hz=None if rate_hz is None else as_rate(rate_hz),
            time=None if time is None else str(time),
            time_unit=time_unit,
            flow_unit=flow_unit,
            decimal=decimal,
            encoding=encoding,
            sheet=None if sheet is None else str(sheet),
        )


def _pairs(channels: Mapping[str, str | int] | Iterable[str] | None) -> dict[str, str | int]:
    if isinstance(channels, Mapping):
        return dict(channels)
    pairs: dict[str, str | int] = {}
    for item in [channels] if isinstance(channels, str) else channels or ():
        role, _, column = str(item).partition("=")
        if not column:
            raise InputError(f"--channel takes ROLE=COLUMN, such as spo2=4, not {item!r}")
        pairs[role.strip().lower()] = column
    return pairs

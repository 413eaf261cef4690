"""A log's description of itself, checked so that nothing later need doubt it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from pneumo.errors import InputError
from pneumo_shared import logformat

_HIGHEST_RATE_HZ = 128
_MOST_STREAMS = 16


@dataclass(frozen=True)
class StreamInfo:
    """`record` is None for a stream whose samples are not logged, such as the belts' sum.

    `clock` names the stream whose clock rows apply; without one, the MCU paces the samples.
    """

    number: int
    name: str
    rate_hz: int
    record: int | None = None
    sensor: str = ""
    delay_s: float = 0.0
    scale: float = 1.0
    unit: str = ""
    clock: str | None = None
    capacitance_pf: int | None = None

    @classmethod
    def from_json(cls, number: int, entry: Mapping[str, Any]) -> "StreamInfo":
        numerator, denominator = entry.get("scale", (1, 1))
        delay_us = _whole(entry.get("delay_us", 0), "delay_us", 0, 5_000_000)
        record, tank = entry.get("record"), entry.get("capacitance_pf")
        return cls(
            number=number,
            name=str(entry["name"]),
            rate_hz=_whole(entry["rate_hz"], "rate_hz", 1, _HIGHEST_RATE_HZ),
            record=None if record is None else _whole(record, "record", 1, 255),
            sensor=str(entry.get("sensor", "")),
            delay_s=delay_us / 1e6,
            scale=_whole(numerator, "scale", -(2**63), 2**63)
            / _whole(denominator, "scale", 1, 2**63),
            unit=str(entry.get("unit", "")),
            clock=str(entry["clock"]) if "clock" in entry else None,
            capacitance_pf=None if tank is None else _whole(tank, "capacitance_pf", 1, 10**9),
        )


@dataclass(frozen=True)
class TableInfo:
    name: str
    record: int
    fields: tuple[str, ...]


@dataclass(frozen=True)
class Header:
    firmware: str
    detector: int
    platform: str
    start_time: datetime | None
    config: dict[str, Any]
    calibration: dict[str, Any] | None
    streams: tuple[StreamInfo, ...]
    tables: tuple[TableInfo, ...]
    beat_tick_hz: int
    beat_delay_s: float
    alarm_after_s: int
    mounting: tuple[str, str] | None

    @property
    def virtual(self) -> bool:
        return "virtual board" in self.platform

    @property
    def synthetic(self) -> bool:
        """A virtual board says so in its own name, whatever config it was given."""
        return self.config.get("synthetic") is True or "synthetic source" in self.platform


def parse_header(payload: bytes) -> Header:
    try:
        return _parse(json.loads(payload))
    except KeyError as error:
        raise InputError(f"its header lacks {error}") from None
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"its header cannot be used: {error}") from None


def _parse(raw: dict[str, Any]) -> Header:
    config = dict(raw["config"])
    streams = tuple(StreamInfo.from_json(*numbered) for numbered in enumerate(raw["streams"]))
    tables = tuple(_table(name, record, raw["fields"]) for name, record in raw["tables"].items())
    records = [part.record for part in streams if part.record] + [part.record for part in tables]
    if len(streams) > _MOST_STREAMS:
        raise ValueError(f"it names more than {_MOST_STREAMS} streams")
    if len(set(records)) < len(records) or len({part.name for part in streams}) < len(streams):
        raise ValueError("it gives one name or record id twice")
    if not {"states", "gaps", "clocks"} <= {table.name for table in tables}:
        raise ValueError("it lacks the states, gaps or clocks table")
    accelerometer = config["sensors"].get("lis3dh")
    return Header(
        firmware=str(raw["firmware"]),
        detector=_whole(raw["detector"], "detector", 1, 2**16),
        platform=str(raw["platform"]),
        start_time=_start_time(raw["start_utc"]),
        config=config,
        calibration=None if raw["calibration"] is None else dict(raw["calibration"]),
        streams=streams,
        tables=tables,
        beat_tick_hz=_whole(raw["beats"]["tick_hz"], "tick_hz", 1, 10**6),
        beat_delay_s=_whole(raw["beats"]["delay_us"], "delay_us", 0, 5_000_000) / 1e6,
        alarm_after_s=_whole(config["alarm_after_s"], "alarm_after_s", 1, 3600),
        mounting=(str(accelerometer["head"]), str(accelerometer["front"]))
        if accelerometer
        else None,
    )


def _table(name: str, record: Any, fields_by_kind: Mapping[str, Any]) -> TableInfo:
    kind = name.rpartition(".")[2]
    fields = tuple(map(str, fields_by_kind[kind]))
    needed = {
        "states": logformat.STATE_FIELDS,
        "gaps": logformat.GAP_FIELDS,
        "clocks": logformat.CLOCK_FIELDS,
        "beats": logformat.BEAT_FIELDS,
        "heard": logformat.HEARD_FIELDS,
    }.get(kind, fields)
    if not fields or fields != needed:
        raise ValueError(f"the fields of {name} are {fields}")
    return TableInfo(name, _whole(record, "record", 1, 255), fields)


def _start_time(parts: Any) -> datetime | None:
    year, month, day, hour, minute, second = (_whole(part, "start_utc", 0, 9999) for part in parts)
    start = datetime(year, month, day, hour, minute, second, tzinfo=UTC)
    return start if year >= logformat.FIRST_REAL_YEAR else None


def _whole(value: Any, name: str, lowest: int, highest: int) -> int:
    if type(value) is not int or not lowest <= value <= highest:
        raise ValueError(f"{name} is {str(value)[:40]}")
    return value

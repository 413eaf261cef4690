"""The measurements behind `pneumo selftest`, taken with the main loop stopped."""

import json
import math
import os
from time import gmtime, sleep_ms, ticks_add, ticks_diff, ticks_ms

from machine import Pin
from micropython import const

from pneumo_fw import sensors, settings, storage
from pneumo_fw.signal import golden
from pneumo_shared.config import validate
from pneumo_shared.streams import describe

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from pneumo_fw.sensors.base import Batch, Sensor

_TICK_US = const(62_500)
_SETTLING_TICKS = const(40)
_MEASURING_TICKS = const(64)
_KNOWN_ADDRESSES = (0x0D, 0x18, 0x19, 0x2A, 0x2B)


class _Tally:
    """The level, noise, rate and flags of one stream."""

    def __init__(self) -> None:
        self._values: list[int] = []
        self._flags = 0
        self._first: Any = None
        self._span_ms = 0
        self._timed = 0

    def add(self, batch: "Batch") -> None:
        if self._first is None:
            self._first = batch.time
        else:
            self._span_ms = ticks_diff(batch.time, self._first)
            self._timed += batch.count
        self._values.extend(batch.samples[: batch.count])
        self._flags |= batch.flags

    def result(self) -> "dict[str, float]":
        values = self._values or [0]
        count = len(values)
        # Second differences hardly see breathing, and show white noise sqrt(6) times over.
        bends = [values[i] - 2 * values[i - 1] + values[i - 2] for i in range(2, count)]
        mean = sum(values) / count
        return {
            "mean": mean,
            "noise": math.sqrt(sum([bend * bend for bend in bends]) / (6 * count)),
            "spread": math.sqrt(sum([(value - mean) ** 2 for value in values]) / count),
            "rate_hz": 1000 * self._timed / self._span_ms if self._span_ms else 0,
            "flags": self._flags,
        }


def _watch(config: "dict[str, Any]", test_load: bool) -> "tuple[list[Sensor], dict[str, Any]]":
    """Let the sensors settle, then measure each one's streams for four seconds."""
    tallies: dict[str, _Tally] = {}

    def hand_over() -> None:
        for sensor in watched:
            for batch in sensor.batches:
                if batch.count and batch.name in tallies:
                    tallies[batch.name].add(batch)
                batch.clear()

    watched: list[Any] = sensors.build(config, hand_over)
    for sensor in watched:
        sensor.test_load = test_load
    start = ticks_ms()
    for tick in range(_SETTLING_TICKS + _MEASURING_TICKS):
        if tick == _SETTLING_TICKS:
            tallies.update({stream["name"]: _Tally() for stream in describe(config)})
        sleep_ms(max(ticks_diff(ticks_add(start, tick * _TICK_US // 1000), ticks_ms()), 0))
        for sensor in watched:
            sensor.poll(ticks_ms(), 0)
        hand_over()
    results = {}
    for sensor in watched:
        names = [batch.name for batch in sensor.batches if batch.name not in ("ecg", "beats")]
        results[sensor.name] = {
            "fault": sensor.fault or ("it dropped out while measuring" if sensor.faults else ""),
            "streams": {name: tallies[name].result() for name in names},
            "ecg_lead_off": getattr(sensor, "ecg_lead_off", False),
        }
        sensor.shut_down()
    return watched, results


def _probe(sensor: "Sensor") -> "dict[str, Any]":
    """Look at the bus of a sensor that has failed."""
    if sensor.name == "max30001":
        # A deselected chip lets go of MISO, so only a short keeps it from following a pull.
        sensor.buses.spi().deinit()  # Or esp32 would never give the pin back to SPI.
        levels = []
        for pull in (Pin.PULL_DOWN, Pin.PULL_UP):
            line = Pin(sensor.buses.pins["miso"], Pin.IN, pull)
            sleep_ms(1)
            levels.append(line.value())
        return {"miso": levels}
    if sensor.name == "oscillator":
        return {}
    answering = []
    for address in _KNOWN_ADDRESSES:
        try:
            sensor.buses.i2c().readfrom(address, 2)
            answering.append(address)
        except OSError:
            pass
    return {"addresses": answering}


def _test_load(config: "dict[str, Any]") -> "dict[str, Any]":
    plain = validate({"board": config["board"], "pins": config["pins"]})
    load: dict[str, Any] = _watch(plain, True)[1]["max30001"]["streams"]["ip"]
    load["noise"] = load["spread"]  # The load is steady, so all of its spread is noise.
    return load


def _test_storage(config: "dict[str, Any]") -> "dict[str, Any]":
    result: dict[str, Any] = {"room": 0, "write_ms": 0, "error": ""}
    pattern = bytes(range(256)) * 16
    try:
        folder = storage.log_folder(config)
        result["room"] = storage.room_bytes(folder)
        if result["room"] > 0:
            path = folder.rsplit("/", 1)[0] + "/selftest.tmp"
            start = ticks_ms()
            with open(path, "wb") as target:
                target.write(pattern)
            result["write_ms"] = ticks_diff(ticks_ms(), start)
            with open(path, "rb") as source:
                if source.read() != pattern:
                    result["error"] = "a file did not read back as it was written"
            os.remove(path)
    except (OSError, ValueError) as error:
        result["error"] = "the %s cannot be used: %s" % (config["storage"], error)
        if config["storage"] == "sd":
            result["error"] += "; a card must be FAT32"
    return result


def run() -> None:
    """Print the measurements as one line of JSON."""
    config, problems = settings.load_config()
    built, found = _watch(config, False)
    for sensor in built:
        try:
            if found[sensor.name]["fault"]:
                found[sensor.name].update(_probe(sensor))
            elif sensor.name == "max30001":
                found[sensor.name]["test_load"] = _test_load(config)
        except ValueError:  # The port refuses the pins, as the sensor's fault already says.
            pass
    results = {
        "config": config,
        "problems": problems + settings.load_calibration()[1],
        "sensors": found,
        "storage": _test_storage(config),
        "golden_failures": golden.check(),
        "utc": gmtime()[:6],
    }
    print(json.dumps(results))

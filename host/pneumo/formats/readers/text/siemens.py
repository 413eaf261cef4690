"""The physiological logs of Siemens MRI scanners: the PMU's own, and those of CMRR's sequences."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from pneumo.errors import InputError
from pneumo.formats import limits
from pneumo.formats.options import Options
from pneumo.formats.source import Column, Source
from pneumo.formats.timing.grid import Grid
from pneumo.recording import Channel

_CMRR = "Siemens CMRR log"
_TICK_S = 0.0025
_CMRR_HEADER = re.compile(rb"ACQ_TIME_TICS[\s\xc2\xa0]+CHANNEL[\s\xc2\xa0]+VALUE")
_CMRR_ROW = re.compile(rb"^[ \t]*(\d{1,12})[ \t]+([A-Z]\w*)[ \t]+(-?\d+)\s", re.MULTILINE)

_PMU = "Siemens PMU log"
_PMU_START = re.compile(rb"\s*(\d{1,3} ){4}")
_PMU_REMARK = re.compile(rb"\b5002 .*? 6002\b", re.DOTALL)
_PMU_SPAN = re.compile(rb"LogStartMDHTime:\s*(\d+)\s+LogStopMDHTime:\s*(\d+)")
_PMU_SETTINGS = 4
# Samples have 12 bits. Higher numbers mark triggers and the like, and take no time.
_PMU_CODES = 4096
_PMU_RATES_HZ = (50.0, 400.0)
_CONVERT = "convert it to BIDS physio, as bidsphysio does"


def is_cmrr(data: bytes) -> bool:
    return _CMRR_HEADER.search(data[:4096]) is not None


def read_cmrr(data: bytes) -> Source:
    """Each row is a tick, a channel and a value. Ticks that are skipped become gaps."""
    rows = defaultdict(list)
    for tick, name, value in _CMRR_ROW.findall(data):
        rows[name.decode()].append((int(tick), float(value)))
    tables = {name: np.array(pairs) for name, pairs in rows.items() if len(pairs) > 1}
    if not tables:
        raise InputError(f"it is a {_CMRR} with no samples")
    limits.check_channels(len(tables))
    first = min(table[0, 0] for table in tables.values())
    columns, notes = [], []
    for number, (name, table) in enumerate(tables.items(), 1):
        ticks, values = table.T
        steps = np.diff(ticks)
        if steps.min() < 0 or not np.median(steps):
            raise InputError(f"it is a {_CMRR} in which the ticks of {name} do not run forwards")
        step = float(np.median(steps))
        grid = Grid(1 / (step * _TICK_S), np.rint((ticks - first) / step).astype(np.int64))
        limits.check_missing(grid.length - len(ticks), len(ticks), grid.rate_hz)
        if jumps := int((np.diff(grid.position) > 1).sum()):
            notes.append(f"{jumps} jump(s) in the ticks of {name} became gaps")
        columns.append(Column.of(number, Channel(grid.place(values), grid.rate_hz, name=name)))
    return Source(_CMRR, columns, first_s=first * _TICK_S).warned(*notes)


def is_pmu(path: Path, data: bytes) -> bool:
    named = Path(path.name.removesuffix(".gz")).suffix.lower() in (".resp", ".puls", ".ecg", ".ext")
    one_long_line = b"\n" not in data[:512] and _PMU_START.match(data) is not None
    return b"LogStartMDHTime:" in data[-4096:] or (named and one_long_line)


def read_pmu(path: Path, data: bytes, options: Options) -> Source:
    """One line holds all the samples, and only the times in the footer show their rate."""
    if ".resp" not in path.name.lower():
        raise InputError(f"it is a {_PMU}, of which pneumo reads only the breathing, *.resp")
    words = _PMU_REMARK.sub(b" ", re.split(rb"\b5003\b", data)[0]).split()[_PMU_SETTINGS:]
    if not words or not all(map(bytes.isdigit, words)):
        raise InputError(f"it is a {_PMU} that is damaged or of an unknown version; {_CONVERT}")
    values = np.array(list(map(float, words)))
    values = values[values < _PMU_CODES]
    channel = Channel(values, _pmu_rate_hz(len(values), data, options), name="RESP")
    return Source(_PMU, [Column.of(1, channel)])


def _pmu_rate_hz(samples: int, data: bytes, options: Options) -> float:
    span = _PMU_SPAN.search(data[-4096:])
    if span is None:
        if options.rate_hz:
            return options.rate_hz
        raise InputError(f"it is a {_PMU} that has lost its footer; give the rate with --rate")
    duration_s = (int(span[2]) - int(span[1])) / 1000 % limits.DAY_S
    for rate_hz in (*_PMU_RATES_HZ, options.rate_hz or 0.0):
        if abs(samples - rate_hz * duration_s) < 0.02 * samples:
            return rate_hz
    # Later scanners interleave several channels, which must not be read as one.
    raise InputError(
        f"it is a {_PMU} whose {samples} samples in {duration_s:.0f} s are not one channel at 50 "
        f"or 400 Hz; {_CONVERT}"
    )

"""Series: stretches of paced breathing at one posture, depth and rate."""

import csv
import math
import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from pneumo.calibration.fit.training_data import Training
from pneumo.errors import InputError
from pneumo.formats.decoding import read_text
from pneumo.formats.readers.text.cells import decimal_mark
from pneumo.formats.readers.text.quoting import join_broken_cells
from pneumo.recording import Channel, Recording

DEPTHS = ("normal", "deep")
PACED_RATES_BPM = np.array([6.0, 10.0, 15.0])
_COLUMNS = ("start_s", "end_s", "posture", "depth", "rate_bpm")
_SYNONYMS = {"start": "start_s", "end": "end_s", "rate": "rate_bpm"}
_DELIMITERS = ",;\t|"
_DEEP_RATIO = 1.5
_LEAST_BREATHS = 3
_POSTURE_HZ = 10.0


@dataclass(frozen=True)
class Series:
    """`depth` is empty and `rate_bpm` None where only the posture was set."""

    start_s: float
    end_s: float
    posture: str
    depth: str = ""
    rate_bpm: float | None = None


def series_from_marks(recording: Recording) -> list[Series]:
    """Read marks such as `series supine deep 10`, which last their length or until the next."""
    marks = sorted(recording.marks)
    ends_s = [*(mark.time_s for mark in marks[1:]), recording.duration_s]
    found = []
    for mark, end_s in zip(marks, ends_s, strict=False):
        match = re.fullmatch(
            r"series (\S+) (normal|deep) ([1-9][0-9]*\.?[0-9]*)", _tidy(mark.label)
        )
        if mark.length_s:
            end_s = min(mark.time_s + mark.length_s, recording.duration_s)
        if match and end_s > mark.time_s:
            found.append(Series(mark.time_s, end_s, match[1], match[2], float(match[3])))
    return found


def with_postures_of(recording: Recording, series: Sequence[Series]) -> Recording:
    """Let the series say the posture: unlike an accelerometer, they tell sitting from standing."""
    if not series:
        return recording
    words = np.full(int(recording.duration_s * _POSTURE_HZ), "", dtype=object)
    for one in series:
        words[round(one.start_s * _POSTURE_HZ) : round(one.end_s * _POSTURE_HZ)] = one.posture
    posture = Channel.from_words(words, _POSTURE_HZ)
    return replace(recording, channels={**recording.channels, "posture": posture})


def series_from_breathing(training: Training, posture: str) -> list[Series]:
    """Sort one posture's reference breaths into the protocol's depths and rates."""
    chosen = np.flatnonzero(training.whole_breaths())
    if not len(chosen):
        return []
    breaths, volumes_l = training.reference.breaths, training.reference.tidal_volume_l[chosen]
    shallow, deep = np.percentile(volumes_l, [10, 90])
    is_deep = (deep > _DEEP_RATIO * shallow) & (volumes_l > math.sqrt(shallow * deep))
    rates_bpm = 60 / (breaths.end_s - breaths.onset_s)[chosen]
    paced = PACED_RATES_BPM[np.abs(np.log(rates_bpm[:, None] / PACED_RATES_BPM)).argmin(axis=1)]
    # Index minus position is constant along a run of consecutive breaths.
    keys = zip(chosen - np.arange(len(chosen)), is_deep.tolist(), paced.tolist(), strict=True)
    found = []
    for (_, depth, rate), group in groupby(zip(keys, chosen, strict=True), lambda pair: pair[0]):
        members = [index for _, index in group]
        if len(members) >= _LEAST_BREATHS:
            start_s, end_s = breaths.onset_s[members[0]], breaths.end_s[members[-1]]
            found.append(Series(float(start_s), float(end_s), posture, DEPTHS[depth], rate))
    return found


def read_series(path: str | os.PathLike[str]) -> list[Series]:
    """Read a table with the columns start_s, end_s, posture and, if paced, depth and rate_bpm."""
    found = []
    text = join_broken_cells(read_text(path).encode())[0].decode()
    rows = list(_rows(text.split("\n"), path))
    proven = decimal_mark([cell for _, cells in rows for cell in cells.values()])
    # "1,200" may always mean 1200, and so may "1.200" in a file that may use decimal commas.
    doubtful = ",." if proven == "," or (not proven and ";" in text) else ","
    for number, cells in rows:
        try:
            found.append(_series(cells, doubtful))
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    if not found:
        raise InputError(f"{path} has no series under its header")
    found.sort(key=lambda series: series.start_s)
    for before, after in pairwise(found):
        if after.start_s < before.end_s:
            raise InputError(f"{path}: the series at {after.start_s:g} s overlaps the one before")
    return found


def _tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).lower().split())


def _column(heading: str) -> str:
    name = "_".join(re.findall("[a-z]+", heading.lower()))
    return _SYNONYMS.get(name, name)


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _rows(lines: Sequence[str], path: object) -> Iterator[tuple[int, dict[str, str]]]:
    """Find the header, under any title, and yield each row after it with its line number."""
    headers = (
        (place, delimiter, [_column(cell) for cell in _split(line, delimiter)])
        for place, line in enumerate(lines)
        for delimiter in _DELIMITERS
    )
    header = next((found for found in headers if set(_COLUMNS[:3]) <= set(found[2])), None)
    if header is None:
        raise InputError(f"{path} has no header with the columns {', '.join(_COLUMNS)}")
    place, delimiter, names = header
    if twice := [name for name in _COLUMNS if names.count(name) > 1]:
        raise InputError(f"{path} has the column {twice[0]} twice")
    for number, line in enumerate(lines[place + 1 :], place + 2):
        cells = [_tidy(cell) for cell in _split(line, delimiter)]
        if any(cells[len(names) :]):
            raise InputError(f"{path}, line {number}: there are more cells than columns")
        if any(cells) and not line.startswith("# "):
            yield number, dict(zip(names, cells, strict=False))


def _series(cells: dict[str, str], doubtful: str) -> Series:
    start_s, end_s = (_number(cells, column, doubtful) for column in ("start_s", "end_s"))
    posture, depth = cells.get("posture", ""), cells.get("depth", "")
    rate_bpm = _number(cells, "rate_bpm", doubtful) if cells.get("rate_bpm") else None
    if end_s <= start_s:
        raise InputError(f"end_s must be after start_s, not {end_s:g} after {start_s:g}")
    if not posture:
        raise InputError("the posture is missing")
    if not re.fullmatch("[a-z0-9_-]+", posture):
        raise InputError(f"the posture must be one plain word, such as supine, not {posture!a}")
    if depth not in ("", *DEPTHS):
        raise InputError(f"depth must be normal or deep, not {depth!r}")
    if rate_bpm == 0:
        raise InputError("rate_bpm must be above 0")
    return Series(start_s, end_s, posture, depth, rate_bpm)


def _number(cells: dict[str, str], column: str, doubtful: str) -> float:
    text = cells.get(column, "")
    if re.fullmatch(rf"[1-9][0-9]{{0,2}}[{doubtful}][0-9]{{3}}", text):
        raise InputError(
            f"{column} {text!r} may hold thousands or decimals; group no digits, and give "
            "two decimals at most"
        )
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(f"{column} must be a number from 0 up, not {text!r}")
    return value

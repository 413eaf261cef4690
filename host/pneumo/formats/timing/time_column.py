"""Finding a table's time column, and its unit."""

import math
import re
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from pneumo.arrays import Floats
from pneumo.errors import InputError
from pneumo.formats.channels import names, units
from pneumo.formats.channels.roles import find_column
from pneumo.formats.limits import DAY_S
from pneumo.formats.options import NONE, Options
from pneumo.formats.table import Field, Table
from pneumo.formats.timing import clock
from pneumo.formats.timing.grid import rough_step

# Unix time from 2001 to 2096, and a spreadsheet's days from 1982 to 2091.
_UNIX_S = (1e9, 4e9)
_SPREADSHEET_DAYS = (3e4, 7e4)
# With no unit, steps up to the first figure are seconds. From the second to the third they would
# be too slow for breathing in seconds, and are milliseconds. Any other step is ambiguous.
_LONGEST_STEP_S, _SHORTEST_STEP_MS, _LONGEST_STEP_MS = 0.51, 1.9, 260.0
_LONGEST_UNIX_STEP_S = 60.0
_LONGEST_STEP_DAYS = 2e-5
_TICKS = (
    r"\w*tic?ks?|tics?|counts?|cnt|cycles?|jiffies|frames?|samples|steps?|clk|timer|"
    r"[cd]s|(centi|deci)sec\w*|tenths|hundredths"
)
_MULTIPLE = re.compile(r"(?<![a-z\d.])\d+([.,]\d+)?[ _]?[mµμun]?s(ec)?\b", re.I)
_ASK = "give the unit with --time-unit (s, ms, us, or a tick such as 2.5ms) or the rate with --rate"


@dataclass(frozen=True, eq=False)
class Times:
    """A time a row, NaN where a row has none. There is a warning only if the unit is a guess."""

    seconds: Floats
    start_time: datetime | None = None
    warnings: tuple[str, ...] = ()


def find_time(table: Table, options: Options) -> Field | None:
    """Return the column that holds time: the user's, one named so, or one that looks so."""
    if options.time:
        if options.time.lower() == NONE:
            return None
        number = find_column(options.time, [(f.number, f.name) for f in table.fields], "--time")
        return next(field for field in table.fields if field.number == number)
    taken = {names.words(column) for column in options.columns.values()}
    free = [f for f in table.fields if not {str(f.number), names.words(f.name)} & taken]
    named = [f for f in free if names.is_time(f.name) and _is_numeric(f)]
    # A steady "Min", which pins the scale of a plot, is no time in minutes.
    named = [field for field in named if _varies(field) or not units.is_unit(field.name)]
    # Where several runs stand side by side, each has a time column under the same prefix.
    runs = {names.group_of(f.name) for f in table.fields if f not in free} - {""}
    named = [field for field in named if names.group_of(field.name) in runs] or named
    with_unit = [field for field in named if stated_unit(field)]
    clocks = [field for field in free if _is_clock(field)]
    ranked = [*with_unit, *clocks, *named]
    if ranked:
        # A column with the time at which the recording began is the same in every row.
        return next((field for field in ranked if _varies(field)), ranked[0])
    if len(table.fields) < 2:
        return None
    unnamed = [f for f in free if not names.suggest(f.name, f.unit) and _advances(f)]
    if options.rate_hz or table.rate_hz:
        unnamed = [field for field in unnamed if not names.is_counter(field.name)]
    return min(unnamed, key=_is_count, default=None)


def to_times(field: Field, table: Table, options: Options) -> Times:
    if _is_clock(field):
        return _clock_times(field, table, options)
    values = np.where(np.isinf(field.values), np.nan, field.values)
    known = np.isfinite(values)
    if known.sum() < 2:
        return Times(values)
    scale, notes = _scale(field, values[known], options.rate_hz or table.rate_hz, options)
    seconds = values * scale
    first = float(seconds[known][0])
    if 0 <= first < DAY_S:
        seconds[known] = clock.unwrap(seconds[known], DAY_S, within=0.001)
    return Times(seconds, _start_time(first, scale), notes)


def _clock_times(field: Field, table: Table, options: Options) -> Times:
    """A bare 22:30 is minutes and seconds, unless the heading or the user says otherwise."""
    bare = all(re.fullmatch(r"\d+:\d\d", cell.strip()) for cell in field.words.iloc[:20])
    heading = f"{field.name} {field.unit}".lower()
    if options.time_unit:
        hours_first, stated = units.seconds_in(options.time_unit) >= 60, True
    else:
        hours_first = "h:m" in heading
        stated = hours_first or re.search(r"m(in)?:s", heading) is not None
    seconds = np.full(table.rows, np.nan)
    seconds[field.words.index], start_time = clock.to_seconds(field.words, bare and hours_first)
    if not bare or stated or options.rate_hz:
        return Times(seconds, start_time)
    note = (
        f"took {field.words.iloc[0]!r} as minutes and seconds; if it is hours and minutes, every "
        "rate and duration is wrong: give --time-unit min"
    )
    return Times(seconds, start_time, (note,))


def _is_numeric(field: Field) -> bool:
    return not field.is_text and not np.isnan(field.values).all()


def _is_clock(field: Field) -> bool:
    cells = field.words.iloc[:20]
    matches = sum(clock.CLOCK.fullmatch(cell.strip()) is not None for cell in cells)
    return field.is_text and matches > len(cells) / 2


def _varies(field: Field) -> bool:
    if field.is_text:
        return bool(field.words.iloc[0] != field.words.iloc[-1])
    return bool(np.nanmax(field.values) > np.nanmin(field.values))


def _advances(field: Field) -> bool:
    """Whether a column moves one way in nearly every step, as no signal does for long."""
    values = field.values[np.isfinite(field.values)]
    steps = np.diff(values)
    up, down = int((steps > 0).sum()), int((steps < 0).sum())
    if field.number == 1 and down > up:
        up, down = down, up
    if up >= max(2, len(steps) / 2000) and down <= up / 20:
        return len(values) > len(field.values) / 2
    # Heavy jitter swaps neighbours, but never rows that are far apart.
    return len(values) > 200 and bool((values[10:] > values[:-10]).all())


def _is_count(field: Field) -> bool:
    values = field.values[np.isfinite(field.values)]
    return bool((np.diff(values[:100]) == 1).all())


def stated_unit(field: Field) -> float | None:
    """Return the seconds in the unit of time that a column's heading names."""
    name = re.sub(r"of[ _-]?day", "", field.name, flags=re.I)
    for text in (field.unit, name, *reversed(re.findall(r"[A-Z]?[a-z]+", name))):
        if scale := units.SECONDS.get(units.tidy(text)):
            return scale
    return None


def _scale(
    field: Field, values: Floats, rate_hz: float | None, options: Options
) -> tuple[float, tuple[str, ...]]:
    """Return the seconds in one unit of the column, and a warning if that had to be inferred."""
    if options.time_unit:
        return units.seconds_in(options.time_unit), ()
    # "time_10ms" may count tens of milliseconds, or milliseconds in steps of ten.
    multiple = _MULTIPLE.search(f"{field.name} {field.unit}") is not None
    if (stated := stated_unit(field)) and not multiple:
        return stated, ()
    step = abs(rough_step(values))
    if not 0 < step < math.inf:
        return 1.0, ()
    if rate_hz:
        usual = (1.0, 1e-3, 1e-6, 1e-9)
        fitting = (s for s in usual if math.isclose(step * s * rate_hz, 1, rel_tol=0.05))
        return next(fitting, DAY_S if _is_days(values, step) else 1 / (step * rate_hz)), ()
    if multiple or names.has(names.words(f"{field.name} {field.unit}"), _TICKS):
        raise InputError(f"{field.title} counts ticks of unknown length; {_ASK}")
    for scale in (1.0, 1e-3, 1e-6, 1e-9):
        if _UNIX_S[0] < values[0] * scale < _UNIX_S[1] and step * scale <= _LONGEST_UNIX_STEP_S:
            # A 32-bit counter is as large a number as Unix time, but takes longer steps.
            if step * scale > _SHORTEST_STEP_MS and not names.has(
                names.words(field.name), "unix|epoch|utc"
            ):
                raise InputError(f"{field.title} may be Unix time or a counter; {_ASK}")
            return scale, ()
    return (DAY_S, ()) if _is_days(values, step) else _infer_scale(field, values[0], step)


def _is_days(values: Floats, step: float) -> bool:
    return bool(
        _SPREADSHEET_DAYS[0] < values[0] < _SPREADSHEET_DAYS[1] and step < _LONGEST_STEP_DAYS
    )


def _infer_scale(field: Field, first: float, step: float) -> tuple[float, tuple[str, ...]]:
    note = (
        "took {} as time in {}, which gives {:.4g} Hz; if that is wrong, so is every rate and "
        "duration: give --time-unit"
    )
    if names.is_counter(field.name) and field.name:
        raise InputError(f"{field.title} counts samples, not time; give the rate with --rate")
    if 0 <= first < 1 and step < _LONGEST_STEP_DAYS:
        # A spreadsheet holds a time of day as a share of the day.
        return DAY_S, (note.format(field.title, "days", 1 / (step * DAY_S)),)
    if step <= _LONGEST_STEP_S:
        # Longer steps could as well be milliseconds at 2 or 3 kHz, and shorter ones minutes.
        plain = names.is_time(field.name) and not field.unit and 1 / 1100 < step <= 0.25
        return 1.0, () if plain else (note.format(field.title, "seconds", 1 / step),)
    # A name that does not speak of time, or a unit that is not one, may stand for any tick.
    timely = (
        names.is_generic(field.name)
        or names.is_time(field.name)
        or re.search("time|milli", field.name, re.I)
    )
    if timely and not field.unit and _SHORTEST_STEP_MS <= step <= _LONGEST_STEP_MS:
        return 1e-3, (note.format(field.title, "milliseconds", 1e3 / step),)
    raise InputError(f"{field.title} rises by {step:.6g} a row and has no unit of time; {_ASK}")


def _start_time(first_s: float, scale: float) -> datetime | None:
    if scale == DAY_S and _SPREADSHEET_DAYS[0] < first_s / DAY_S < _SPREADSHEET_DAYS[1]:
        return clock.SPREADSHEET_EPOCH + timedelta(seconds=first_s)
    if _UNIX_S[0] < first_s < _UNIX_S[1]:
        return datetime(1970, 1, 1) + timedelta(seconds=first_s)
    return None

"""Clock times and dates in a time column."""

import re
from datetime import date, datetime, time, timedelta

import numpy as np
import pandas as pd

from pneumo.arrays import Floats
from pneumo.formats.limits import DAY_S

DATE = r"\d{1,4}(?:[-/.]\d{1,2}[-/.]|[-/. ][A-Za-z]{3}[-/. ])\d{1,4}"
_TIME = (
    r"(?P<a>\d+):(?P<b>\d\d?)(?::(?P<c>\d\d?))?(?:[.,:](?P<fraction>\d+))?"
    r"\s*(?P<half>[AaPp])?\.?[Mm]?\.?\s*(?:Z|UTC|[+-]\d\d:?\d\d)?"
)
# WFDB's rdsamp puts the date last, and the whole in brackets.
CLOCK = re.compile(rf"'?\[?(?:(?P<date>{DATE})[T_, ]+)?{_TIME}(?: (?P<late>{DATE}))?\]?'?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d")
_PLAIN = re.compile(r"\d\d:\d\d:\d\d(\.\d+)?")
_HOUR_S = 3600.0
SPREADSHEET_EPOCH = datetime(1899, 12, 30)


def to_seconds(cells: "pd.Series[str]", hours_first: bool) -> tuple[Floats, datetime | None]:
    """Return each cell as seconds on one clock, NaN if it is no time, and the date of the first.

    `hours_first` says that cells such as 22:30 are hours and minutes.
    """
    cells = cells.str.strip() + ":00" if hours_first else cells
    seconds, midnight = _standard(cells) or _any_spelling(cells)
    known = np.flatnonzero(np.isfinite(seconds))
    if midnight is None or not len(known):
        hourly = len(known) > 0 and cells.iloc[known[0]].count(":") == 1
        seconds[known] = unwrap(seconds[known], _HOUR_S if hourly else DAY_S)
        return seconds, None
    return seconds, midnight + timedelta(seconds=float(seconds[known[0]]))


def unwrap(seconds: Floats, period_s: float, within: float = 0.25) -> Floats:
    """Carry a clock across midnight: a fall of all but `within` of the period is a new day."""
    falls = np.diff(seconds, prepend=seconds[:1])
    wraps = (falls < -(1 - within) * period_s) & (falls >= -period_s)
    return seconds + period_s * np.cumsum(wraps) if wraps.any() else seconds


def _standard(texts: "pd.Series[str]") -> tuple[Floats, datetime | None] | None:
    """Let pandas read ISO 8601, which it does ten times as fast as a pattern can."""
    first = texts.iloc[0] if len(texts) else ""
    dated = _ISO.match(first) is not None
    if not dated and not _PLAIN.fullmatch(first):
        return None
    spelled = texts if dated else "2000-01-01 " + texts
    moments = pd.to_datetime(spelled, format="ISO8601", errors="coerce", utc=True, cache=False)
    if moments.isna().any():
        return None
    local = pd.Timestamp(spelled.iloc[0])
    midnight = local.normalize()
    origin = midnight if midnight.tzinfo else midnight.tz_localize("UTC")
    seconds = np.array((moments - origin).dt.total_seconds(), dtype=np.float64)
    return seconds, datetime.combine(midnight.date(), time()) if dated else None


def _any_spelling(texts: "pd.Series[str]") -> tuple[Floats, datetime | None]:
    seconds = np.full(len(texts), np.nan)
    day_of_row = np.zeros(len(texts), np.int64)
    days: dict[str, int] = {}
    for row, text in enumerate(texts):
        if match := CLOCK.fullmatch(text.strip()):
            day = match["date"] or match["late"]
            seconds[row] = _time_of_day(match, dated=bool(day))
            day_of_row[row] = days.setdefault(day, len(days)) if day else 0
    readings = _read_dates(list(days))
    if not readings:
        return seconds, None
    dates = readings[0]
    seconds += DAY_S * np.array([(day - dates[0]).days for day in dates])[day_of_row]
    return seconds, datetime.combine(dates[0], time()) if len(readings) == 1 else None


def _time_of_day(match: re.Match[str], *, dated: bool) -> float:
    a, b, fraction = float(match["a"]), int(match["b"]), float(f"0.{match['fraction'] or 0}")
    if match["c"] is None and not dated and not match["half"]:
        return 60 * a + b + fraction
    if match["half"]:
        a = a % 12 + 12 * (match["half"] in "Pp")
    return _HOUR_S * a + 60 * b + int(match["c"] or 0) + fraction


def _read_dates(texts: list[str]) -> list[list[date]]:
    """Read the dates in each order of day, month and year, and keep those that span the least.

    So 01/02 followed by 02/02 is February. If several readings remain, the date is not known,
    but the time between rows is.
    """
    readings = []
    for order in (
        "%Y-%m-%d",
        "%d-%m-%Y",
        "%m-%d-%Y",
        "%d-%b-%Y",
        "%d-%m-%y",
        "%m-%d-%y",
        "%d-%b-%y",
    ):
        if order.startswith("%m") and any("." in text for text in texts):
            continue
        try:
            dates = [datetime.strptime(re.sub("[/. ]", "-", text), order).date() for text in texts]
        except ValueError:
            continue
        if dates and dates not in readings:
            readings.append(dates)
    least = min((max(dates) - min(dates) for dates in readings), default=None)
    return [dates for dates in readings if max(dates) - min(dates) == least]

"""A pandas DataFrame, read as the same table in a file would be."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pneumo.arrays import as_signal
from pneumo.errors import InputError
from pneumo.formats import limits
from pneumo.formats.channels import names, units
from pneumo.formats.options import Options
from pneumo.formats.source import Source
from pneumo.formats.table import Field, Table
from pneumo.formats.timing.sampling import to_source


def read_source(frame: object, options: Options) -> Source:
    if isinstance(frame, pd.Series):
        frame = frame.to_frame(frame.name or "")
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"a DataFrame is needed, not {type(frame).__name__}; pneumo.read takes files"
        )
    if frame.empty:
        raise InputError("it holds no samples")
    limits.check_channels(frame.shape[1])
    columns = [(_heading(name), column) for name, column in frame.items()]
    timed = options.time or any(names.is_time(units.split_unit(name)[0]) for name, _ in columns)
    if index := _index_as_column(frame.index, bool(timed), options.rate_hz):
        columns.append(index)
    fields = [_field(n, *column).with_usual_unit() for n, column in enumerate(columns, 1)]
    # A date that is the same in every row, such as a birthday, is no clock.
    clocks = {
        number: column.dropna()
        for number, (_, column) in enumerate(columns, 1)
        if column.dtype.kind in "mM" and column.min() < column.max()
    }
    if clocks and not timed:
        options = replace(options, time=str(min(clocks)))
    source = to_source("DataFrame", Table(fields), options)
    dates = [column for column in clocks.values() if column.dtype.kind == "M"]
    if len(dates) == 1:
        start_time = dates[0].iloc[0].to_pydatetime(warn=False)
        source = replace(source, rest=replace(source.rest, start_time=start_time))
    return source


def _heading(name: object) -> str:
    """pandas numbers the columns of a table that has no header."""
    if isinstance(name, tuple):
        return " ".join(map(str, name))
    return name if isinstance(name, str) else ""


def _index_as_column(
    index: "pd.Index[Any]", timed: bool, rate_hz: float | None
) -> "tuple[str, pd.Series[Any]] | None":
    """Return an index that may hold time, or that counts samples of which some were dropped."""
    if index.nlevels > 1:
        raise InputError("its index has several levels; choose one recording, or use reset_index")
    column = pd.Series(index)
    if index.name is not None:
        return _heading(index.name), column
    if timed or index.dtype.kind not in "mMfiu":
        return None
    if index.dtype.kind not in "iu":
        return "time", column
    steps = np.diff(column.to_numpy(np.int64))
    if rate_hz and len(steps) and steps.min() == 1 < steps.max():
        return "time [s]", column / rate_hz
    return None


def _field(number: int, heading: str, column: "pd.Series[Any]") -> Field:
    name, unit = units.split_unit(heading)
    column = column.reset_index(drop=True)
    if column.dtype.kind in "mM":
        seconds = (column - column.min()).dt.total_seconds()
        return Field(number, name, "s", as_signal(seconds, heading))
    if pd.api.types.is_numeric_dtype(column) and not names.is_mark(name):
        return Field(number, name, unit, as_signal(column, heading))
    cells = column.astype(object).dropna().map(lambda cell: str(cell).strip())
    # A mark is text, even if it is written as a number.
    numbers = pd.to_numeric(cells, errors="coerce") * (np.nan if names.is_mark(name) else 1)
    words = cells[numbers.isna() & (cells != "")].astype(object)
    return Field(number, name, unit, as_signal(numbers.reindex(column.index), heading), words)

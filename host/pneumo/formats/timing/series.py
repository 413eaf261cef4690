"""Tables whose rows are not one moment each: several clocks side by side, or the long form."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pneumo.errors import InputError
from pneumo.formats.channels import names
from pneumo.formats.options import NONE, Options
from pneumo.formats.table import Field, Table
from pneumo.formats.timing.time_column import find_time, stated_unit

# Headings of a column that says whose value a row holds. Only the first kind may hold numbers.
_NUMBERED_KEYS = "(subject|participant|patient|channel)( (id|no|nr|number|name))?"
_NAMED_KEYS = (
    "((sensor|signal|device|data|stream) )?(id|name|type)|sensor|signal|device|stream|source|"
    "variable|parameter|measure(ment)?|key"
)
_MOST_KEYS = 64
# The share of rows in which two columns that are filled together may differ.
_STRAY = 0.01
# A key that changes in a smaller share of the rows parts stretches of time, not series.
_INTERLEAVED = 0.1


def by_clock(table: Table, options: Options) -> dict[int, Table]:
    """Part a table whose channels each follow a time column of their own, by that column's number.

    Return nothing if one time column serves them all.
    """
    clocks = [field for field in table.fields if _is_clock(field)]
    if len(clocks) < 2 or (options.time or "").lower() == NONE:
        return {}
    groups, usual = _grouped(table, clocks), find_time(table, options)
    needed = [
        clock
        for clock, fields in groups.items()
        if clock is usual or any(_is_channel(field, options) for field in fields)
    ]
    if (usual in clocks and usual not in groups) or all(_agree(needed[0], c) for c in needed[1:]):
        return {}
    for clock in groups.keys() - needed:
        groups[needed[0]] += groups[clock]
    return {
        clock.number: replace(table, fields=[clock, *groups[clock]], warnings=())
        for clock in needed
    }


def _grouped(table: Table, clocks: Sequence[Field]) -> dict[Field, list[Field]]:
    """Give each column the clock that fills the same rows, and of several the nearest before it."""
    # In some tables each clock stands after its channel.
    side = -1 if table.fields[-1] in clocks and table.fields[0] not in clocks else 1
    timed = {clock: clock.filled for clock in clocks}

    def clock_of(field: Field) -> Field:
        filled = field.filled

        def misfit(clock: Field) -> tuple[float, ...]:
            distance = side * (field.number - clock.number)
            untimed, unlike = np.mean(filled & ~timed[clock]), np.mean(filled != timed[clock])
            return bool(untimed > _STRAY), bool(unlike > _STRAY), distance < 0, abs(distance)

        return min(clocks, key=misfit)

    groups = defaultdict(list)
    for field in table.fields:
        if field not in clocks:
            groups[clock_of(field)].append(field)
    return dict(groups)


def _is_clock(field: Field) -> bool:
    if not (names.is_time(field.name) or stated_unit(field) or "time" in field.name.lower()):
        return False
    steps = np.diff(field.values[np.isfinite(field.values)])
    return bool(2 * np.count_nonzero(steps) > len(steps) and steps.min() >= 0)


def _is_channel(field: Field, options: Options) -> bool:
    return field.is_among(options.columns.values()) or bool(names.suggest(field.name, field.unit))


def _agree(one: Field, other: Field) -> bool:
    """Two clocks of the same rows may differ in their unit and their zero, but in nothing else."""
    first, second = (field.values[np.isfinite(field.values)] for field in (one, other))
    if not math.isclose(len(first), len(second), rel_tol=_STRAY):
        return False
    scales = stated_unit(one), stated_unit(other)
    if not all(scales) and (one.name, one.unit) != (other.name, other.unit):
        return True
    return math.isclose(
        np.ptp(first) * (scales[0] or 1), np.ptp(second) * (scales[1] or 1), rel_tol=0.05
    )


def refuse_long_form(table: Table, options: Options) -> None:
    """Stop at rows that take turns among channels or subjects, which would pass for one signal."""
    for key in table.fields:
        pattern = f"{_NUMBERED_KEYS}|{_NAMED_KEYS}" if key.is_text else _NUMBERED_KEYS
        if not re.fullmatch(pattern, names.words(key.name)):
            continue
        cells = key.words if key.is_text else pd.Series(key.values).dropna()
        codes, keys = pd.factorize(cells)
        if not 1 < len(keys) <= _MOST_KEYS or np.mean(np.diff(codes) != 0) < _INTERLEAVED:
            continue
        for field in table.fields:
            generic = field.name and names.is_generic(field.name)
            if field is key or not (generic or _is_channel(field, options)):
                continue
            if len(np.unique(codes[np.isfinite(field.values[cells.index])])) > 1:
                raise InputError(
                    f"its rows take turns among {len(keys)} values of {key.title}, so "
                    f"{field.title} is not one signal; give each a column or a file of its own"
                )

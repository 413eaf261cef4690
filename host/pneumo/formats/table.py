"""Rows and columns as they stand in a text file or an array."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pneumo.arrays import Bools, Floats, Ints


def no_words() -> "pd.Series[str]":
    return pd.Series([], index=np.empty(0, np.int64), dtype=object)


@dataclass(frozen=True, eq=False)
class Field:
    """One column: a number a row, NaN where there is none, and the other cells by row."""

    number: int
    name: str
    unit: str
    values: Floats
    words: "pd.Series[str]" = field(default_factory=no_words)

    @property
    def title(self) -> str:
        return repr(self.name[:40]) if self.name else f"column {self.number}"

    @property
    def is_text(self) -> bool:
        return bool(len(self.words)) and len(self.words) > np.isfinite(self.values).sum()

    @property
    def filled(self) -> Bools:
        """Which rows have anything in this column."""
        filled = ~np.isnan(self.values)
        filled[self.words.index] = True
        return filled

    def is_among(self, chosen: Iterable[str]) -> bool:
        """Whether one of the columns that the user gave by name or number is this one."""
        return bool({self.name, str(self.number)} & set(chosen))

    def with_usual_unit(self) -> "Field":
        """The heading `flow`, with no unit, is documented to mean L/s."""
        return replace(self, unit="L/s") if self.name.lower() == "flow" and not self.unit else self


@dataclass(frozen=True, eq=False)
class Table:
    """`lines` gives each row's line in a text file. `rate_hz` is what the file's head states."""

    fields: Sequence[Field]
    lines: Ints | None = None
    rate_hz: float | None = None
    warnings: tuple[str, ...] = ()

    @property
    def rows(self) -> int:
        return len(self.fields[0].values)

    def where(self, row: int) -> str:
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"

    def warned(self, *notes: str) -> "Table":
        return replace(self, warnings=(*self.warnings, *notes))

    def only(self, keep: Bools) -> "Table":
        """Return the table with just these rows."""
        if keep.all():
            return self
        new_row = np.cumsum(keep) - 1
        fields = []
        for column in self.fields:
            words = column.words[keep[column.words.index]]
            words = words.set_axis(new_row[words.index])
            fields.append(replace(column, values=column.values[keep], words=words))
        return replace(self, fields=fields, lines=None if self.lines is None else self.lines[keep])

"""A file as its format gives it, before any channel has a role."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from importlib import import_module
from types import ModuleType

from numpy.typing import ArrayLike

from pneumo.arrays import as_rate, as_signal
from pneumo.errors import InputError
from pneumo.formats import limits
from pneumo.recording import Channel, Recording


@dataclass(frozen=True, eq=False)
class Column:
    """One channel of a file. `load` is put off because a sleep study has dozens that go unused.

    `number` counts from 1, as the user sees the file. `name` is empty if the file gives none.
    `sensor` is what the file says of the transducer, and `first_name` what the channel was called
    before `convert` named it by its role.
    """

    number: int
    name: str
    unit: str
    rate_hz: float
    samples: int
    load: Callable[[], ArrayLike]
    labels: tuple[str, ...] = ()
    sensor: str = ""
    first_name: str = ""

    def __post_init__(self) -> None:
        limits.check_length(self.samples, as_rate(self.rate_hz))

    @classmethod
    def of(cls, number: int, channel: Channel) -> "Column":
        values, rate_hz = channel.values, channel.rate_hz
        return cls(
            number, channel.name, channel.unit, rate_hz, len(values), lambda: values, channel.labels
        )

    @property
    def title(self) -> str:
        return self.name or f"column {self.number}"

    def channel(self) -> Channel:
        values = as_signal(self.load(), self.title)
        return Channel(
            values, float(self.rate_hz), self.unit, self.first_name or self.title, self.labels
        )


@dataclass(frozen=True, eq=False)
class Source:
    """A file's columns, and in `rest` all else that it holds: marks, events, start and warnings.

    `first_s` is the first sample's time on the file's own clock, where it has one.
    """

    format: str
    columns: Sequence[Column]
    rest: Recording = field(default_factory=lambda: Recording({}))
    first_s: float | None = None

    @property
    def duration_s(self) -> float:
        return max((column.samples / column.rate_hz for column in self.columns), default=0.0)

    def warned(self, *notes: str) -> "Source":
        return replace(self, rest=replace(self.rest, warnings=(*self.rest.warnings, *notes)))


def optional_library(name: str, format_name: str) -> ModuleType:
    try:
        # What a library's own start-up warns of is nothing that the user can mend.
        with warnings.catch_warnings(action="ignore"):
            return import_module(name)
    except ImportError:
        raise InputError(
            f"reading {format_name} needs the {name} library; install it with: pip install {name}"
        ) from None


@contextmanager
def library_reading(format_name: str) -> Iterator[list[str]]:
    """Turn a library's failure into an InputError, and collect its warnings in the given list."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield notes
        except (InputError, MemoryError, PermissionError):
            raise
        except Exception as error:
            # On a damaged file these libraries raise nearly every type of exception there is.
            reason = " ".join(str(error).split())[:120] or type(error).__name__
            raise InputError(f"it is cut off, damaged or not {format_name} ({reason})") from None
    notes.extend(str(item.message) for item in caught if issubclass(item.category, UserWarning))

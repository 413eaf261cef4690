"""Sets of time, kept as spans so that their cost does not grow with the sample rate."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from operator import or_

import numpy as np
from numpy.typing import ArrayLike

from pneumo.arrays import Bools, Floats, runs
from pneumo.recording import Event


@dataclass(frozen=True, eq=False)
class Spans:
    """Spans in order of time that do not touch. Make them with `of`, `where` or `of_events`."""

    start_s: Floats
    end_s: Floats

    @classmethod
    def of(cls, start_s: ArrayLike = (), end_s: ArrayLike = (), bridge_s: float = 0.0) -> "Spans":
        """Join spans that overlap or lie within `bridge_s` of each other; drop empty ones."""
        start, end = np.asarray(start_s, float).ravel(), np.asarray(end_s, float).ravel()
        real = np.flatnonzero(end > start)
        order = real[np.argsort(start[real], kind="stable")]
        start, end = start[order], np.maximum.accumulate(end[order])
        if not len(start):
            return cls(start, end)
        apart = start[1:] > end[:-1] + bridge_s
        return cls(start[np.append(True, apart)], end[np.append(apart, True)])

    @classmethod
    def where(cls, mask: Bools, rate_hz: float) -> "Spans":
        starts, ends = runs(mask)
        return cls(starts / rate_hz, ends / rate_hz)

    @classmethod
    def of_events(cls, events: Iterable[Event]) -> "Spans":
        edges = np.array([(event.start_s, event.end_s) for event in events], float).reshape(-1, 2)
        return cls.of(edges[:, 0], edges[:, 1])

    @classmethod
    def any_of(cls, sets: Iterable["Spans"]) -> "Spans":
        return reduce(or_, sets, cls.of())

    def __len__(self) -> int:
        return len(self.start_s)

    def __iter__(self) -> Iterator[tuple[float, float]]:
        return zip(self.start_s.tolist(), self.end_s.tolist(), strict=True)

    def __getitem__(self, chosen: Bools) -> "Spans":
        return Spans(self.start_s[chosen], self.end_s[chosen])

    def __or__(self, other: "Spans") -> "Spans":
        return Spans.of(np.append(self.start_s, other.start_s), np.append(self.end_s, other.end_s))

    def __invert__(self) -> "Spans":
        return Spans.of(np.append(-np.inf, self.end_s), np.append(self.start_s, np.inf))

    def __and__(self, other: "Spans") -> "Spans":
        return ~(~self | ~other)

    def __sub__(self, other: "Spans") -> "Spans":
        return ~(~self | other)

    @property
    def duration_s(self) -> Floats:
        return self.end_s - self.start_s

    @property
    def middle_s(self) -> Floats:
        return (self.start_s + self.end_s) / 2

    @property
    def total_s(self) -> float:
        return float(self.duration_s.sum())

    def widened(self, margin_s: float | Floats) -> "Spans":
        return Spans.of(self.start_s - margin_s, self.end_s + margin_s)

    def bridged(self, bridge_s: float) -> "Spans":
        return Spans.of(self.start_s, self.end_s, bridge_s)

    def between(self) -> "Spans":
        """Return the time from each span to the next."""
        return Spans(self.end_s[:-1], self.start_s[1:])

    def lasting(self, least_s: float | Floats) -> "Spans":
        return self[self.duration_s >= least_s]

    def overlap_s(self, start_s: Floats, end_s: Floats) -> Floats:
        """Return how much of each given stretch these spans cover."""
        return spread_sum(self.start_s, self.end_s, self.duration_s, start_s, end_s)

    def share_in(self, other: "Spans") -> Floats:
        """Return the share of each of these spans that the others cover."""
        return other.overlap_s(self.start_s, self.end_s) / self.duration_s

    def touches(self, other: "Spans") -> Bools:
        """Tell for each of these spans whether it overlaps any of the others."""
        return other.overlap_s(self.start_s, self.end_s) > 0

    def inside(self, other: "Spans") -> Bools:
        """Tell for each of these spans whether one of the others holds all of it."""
        begun = np.searchsorted(other.start_s, self.start_s, side="right")
        return np.asarray(np.append(-np.inf, other.end_s)[begun] >= self.end_s)

    def contains(self, time_s: Floats) -> Bools:
        begun = np.searchsorted(self.start_s, time_s, side="right")
        return np.asarray(begun > np.searchsorted(self.end_s, time_s, side="right"))

    def mask(self, length: int, rate_hz: float) -> Bools:
        """Mark the samples that lie in a span."""
        edges = np.column_stack([self.start_s, self.end_s]).ravel() * rate_hz
        cuts = np.ceil(np.clip(edges - 1e-6, 0, length)).astype(np.int64)
        counts = np.diff(cuts, prepend=0, append=length)
        return np.repeat(np.arange(len(counts)) % 2 == 1, counts)

    def events(self, kind: str, detail: str = "") -> list[Event]:
        return [Event(start_s, end_s, kind, detail=detail) for start_s, end_s in self]


def spread_sum(
    start_s: Floats, end_s: Floats, amounts: Floats, from_s: Floats, to_s: Floats
) -> Floats:
    """Sum amounts over each window, every amount spread evenly from its start to its end.

    The stretches that carry the amounts are in order and do not overlap.
    """
    if not len(amounts):
        return np.zeros(len(from_s))
    total = np.cumsum(np.r_[0.0, amounts])
    knots_s = np.column_stack([start_s, end_s]).ravel()
    levels = np.column_stack([total[:-1], total[1:]]).ravel()
    return np.asarray(np.interp(to_s, knots_s, levels) - np.interp(from_s, knots_s, levels))

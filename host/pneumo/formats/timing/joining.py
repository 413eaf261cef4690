"""Putting sources that each have a clock of their own on one time base."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pneumo.arrays import Floats, as_signal
from pneumo.errors import InputError
from pneumo.formats import annotations, limits
from pneumo.formats.source import Column, Source
from pneumo.recording import Recording


def join(format_name: str, sources: Mapping[str, Source]) -> Source:
    """Align the sources that have a clock. The others start with the earliest of them."""
    rests = [source.rest for source in sources.values()]
    dates = [rest.start_time for rest in rests if rest.start_time]
    if len({date.tzinfo is None for date in dates}) > 1:
        raise InputError("only some of its files give a time zone, so they cannot be aligned")
    first = min(dates, default=None)
    firsts_s = [s.first_s for s in sources.values() if s.first_s is not None]
    columns, marks, events, notes, beats_s = [], [], [], [], None
    for name, source in sources.items():
        rest = source.rest
        if first:
            delay_s = ((rest.start_time or first) - first).total_seconds()
        else:
            delay_s = 0.0 if source.first_s is None else source.first_s - min(firsts_s)
        limits.check_jump(delay_s, f"the start of {name}")
        columns += [_delayed(column, delay_s) for column in source.columns]
        marks += [replace(mark, time_s=mark.time_s + delay_s) for mark in rest.marks]
        events += [
            replace(event, start_s=event.start_s + delay_s, end_s=event.end_s + delay_s)
            for event in rest.events
        ]
        if rest.beats_s is not None and beats_s is None:
            beats_s = rest.beats_s + delay_s
        notes += [f"{name}: {note}" for note in rest.warnings]
    limits.check_channels(len(columns))
    labels = annotations.LABELS.values()
    joined = Recording(
        {},
        beats_s=beats_s,
        events=tuple(sorted(events)),
        marks=tuple(sorted(marks)),
        start_time=first,
        synthetic=any(rest.synthetic for rest in rests),
        warnings=tuple(notes),
        metadata={key: True for key in labels if any(rest.metadata.get(key) for rest in rests)},
    )
    return Source(format_name, columns, joined, min(firsts_s, default=None))


def _delayed(column: Column, delay_s: float) -> Column:
    missing = round(delay_s * column.rate_hz)
    if not missing:
        return column
    limits.check_missing(missing, column.samples, column.rate_hz)

    def load() -> Floats:
        return np.concatenate([np.full(missing, np.nan), as_signal(column.load())])

    return replace(column, samples=column.samples + missing, load=load)

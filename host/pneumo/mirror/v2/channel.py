"""A whole channel: its ticks are cleaned with its beats, and then searched for breaths."""

from collections.abc import Sequence

import numpy as np

from pneumo.arrays import Ints
from pneumo.errors import InputError
from pneumo.mirror.results import ChannelRows, InputChange, Segment
from pneumo.mirror.v1.channel import Ticks, make_ticks, tabulate
from pneumo.mirror.v2.canceller import TICK, Canceller
from pneumo.mirror.v2.detector import Detector
from pneumo.mirror.v2.stretch import Stretch


def replay_channel(
    segments: Sequence[Segment],
    inputs: Sequence[InputChange],
    rate_hz: int,
    alarm_after_s: float,
    gains: Sequence[int] | None,
    beats: Ints,
) -> ChannelRows:
    ticks = make_ticks(segments, inputs, rate_hz)
    heard = _heard(beats, segments, ticks)
    detector, canceller = Detector(), Canceller(rate_hz)

    def follow(start: int, stop: int) -> Ints:
        place, since, intervals = heard[slice(*np.searchsorted(heard[:, 0], (start, stop)))].T
        known = (place - start) * TICK + since
        cleaned = canceller.clean(ticks.value[start:stop], known, intervals)
        return detector.follow(Stretch(*cleaned, int(ticks.number[start])))

    return tabulate(ticks, follow, alarm_after_s, gains)


def _heard(beats: Ints, segments: Sequence[Segment], ticks: Ticks) -> Ints:
    """Return the beats that follow a whole tick of their own segment.

    A row is the place of that tick, how long after its start the beat became known, and the
    interval.
    """
    index, intervals = beats.T
    if (np.diff(index) < 0).any() or (intervals < 0).any():
        raise InputError("beats must be in order of index, and have no negative interval")
    place = np.searchsorted(ticks.index, index, side="right") - 1
    began = np.append(ticks.number * ticks.size, -1)[place]
    spans = np.array([(0, 0), *((first, first + len(samples)) for first, samples in segments)])
    first, end = spans[np.searchsorted(spans[:, 0], index, side="right") - 1].T
    since = (index + 1 - began) * TICK // ticks.size
    rows: Ints = np.column_stack([place, since, intervals])[(began >= first) & (index < end)]
    return rows

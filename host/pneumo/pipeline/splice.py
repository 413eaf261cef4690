"""One breathing signal for the whole recording, made of the best healthy one at each moment."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import and_, or_

import numpy as np
from numpy.typing import NDArray

from pneumo.analysis import envelope
from pneumo.analysis.evidence.baseline import wide_depth
from pneumo.analysis.filters import bridge_gaps, fill_from
from pneumo.analysis.quality.health import share_out
from pneumo.analysis.spans import Spans
from pneumo.arrays import Floats
from pneumo.pipeline.channels import Channels, blanked
from pneumo.pipeline.source import Source, plain_source
from pneumo.preparation import Prepared
from pneumo.recording import is_belt


@dataclass(frozen=True, eq=False)
class Spliced:
    """`source` has the name and unit of the signal that serves longest, a calibrated one first.

    `parts` are the signals that serve, best first, each with its time. In `source`, the others are
    scaled to the usual breath of that one.
    """

    source: Source
    parts: tuple[tuple[Source, Spans], ...]

    def time_of(self, chosen: Callable[[Source], bool]) -> Spans:
        return Spans.any_of(time for source, time in self.parts if chosen(source))

    def time_of_role(self, role: str) -> Spans:
        return self.time_of(lambda source: role in source.roles)

    def names_at(self, time_s: Floats) -> NDArray[np.str_]:
        """Name the signal that serves at each time."""
        serves = [time.contains(time_s) for _, time in self.parts]
        return np.select(serves, [source.name for source, _ in self.parts], self.source.name)

    @property
    def without_litres(self) -> Spans:
        """The time in which a signal that is otherwise in litres is not."""
        if not self.source.litres:
            return Spans.of()
        return self.time_of(lambda source: not source.litres) | self.source.collapsed


def choose_signal(
    prepared: Prepared,
    channels: Channels,
    names: Sequence[str],
    calibrated: Sequence[Source],
    apnea_s: float,
) -> tuple[Spliced, Source | None]:
    """Return the breathing signal, and the belts' sum if there are several.

    The `calibrated` sensors come first, then the signals `names` in their order. `apnea_s` is the
    shortest pause that is to show.
    """
    belts = next((source for source in calibrated if source.name == "belts"), None)
    if belts is None and sum(map(is_belt, channels.raw)) > 1:
        belts = plain_source(prepared, channels, "belts")
    if belts is not None:
        belts = replace(belts, given_trace=belts.traced(apnea_s))
    ranked = [belts if belts and source.name == "belts" else source for source in calibrated]
    lacking = reduce(and_, (source.health.imperfect for source in ranked), ~Spans.of())
    for name in names:
        if len(lacking) and name not in (source.name for source in calibrated):
            ranked.append(
                belts if belts and name == "belts" else plain_source(prepared, channels, name)
            )
            lacking &= ranked[-1].health.imperfect
    return _splice(ranked, prepared.recording.duration_s, apnea_s), belts


def _splice(ranked: Sequence[Source], duration_s: float, apnea_s: float) -> Spliced:
    times = share_out([source.health for source in ranked], duration_s)
    parts = [(source, time) for source, time in zip(ranked, times, strict=True) if len(time)]
    if len(parts) <= 1:
        only = parts[0] if parts else (ranked[0], Spans.of())
        return Spliced(only[0], (only,))

    def standing(part: tuple[Source, Spans]) -> tuple[bool, float]:
        served_s = (part[1] - part[0].health.unusable).total_s
        return part[0].calibrated is not None and served_s > 0, served_s

    main, own = max(parts, key=standing)
    usual = _usual_depth(main, apnea_s)
    rate_hz, time_s = main.volume.rate_hz, main.volume.time_s
    steps, flow = np.zeros((2, len(time_s)))
    for source, time in parts:
        here, scale = time.mask(len(time_s), rate_hz), np.ones(len(time))
        if source is not main and not (source.litres and main.litres):
            theirs = _usual_depth(source, apnea_s)
            scale = np.nan_to_num(envelope.at(usual / theirs, time.start_s), nan=1.0)
        scales = scale[np.searchsorted(time.start_s[1:], time_s[here], "right")]
        values = source.volume.values
        bridged = bridge_gaps(values)
        changes = np.where(np.isnan(values), np.nan, np.diff(bridged, prepend=bridged[0]))
        steps[here], flow[here] = scales * changes[here], scales * source.flow.values[here]
    joined = np.where(np.isnan(steps), np.nan, np.nancumsum(steps))
    volume, raw = (
        replace(channel, values=fill_from(blanked(channel, ~own).values, joined))
        for channel in (main.volume, main.raw)
    )
    whole = replace(
        main,
        raw=raw,
        volume=volume,
        given_flow=replace(main.flow, values=flow),
        given_trace=None,
        health=reduce(or_, (source.health.within(time) for source, time in parts)),
        plateaus=Spans.any_of(source.plateaus & time for source, time in parts),
        collapsed=Spans.any_of(source.collapsed & time for source, time in parts),
    )
    return Spliced(whole, tuple(parts))


def _usual_depth(source: Source, apnea_s: float) -> Floats:
    return wide_depth(source.traced(apnea_s).depth, source.health.unusable)

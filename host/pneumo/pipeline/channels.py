"""Every breathing channel, followed through the recording and judged at each moment."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pneumo.analysis import cardiac
from pneumo.analysis.envelope import COARSE_HZ
from pneumo.analysis.evidence.oxygen import saturation_pct
from pneumo.analysis.evidence.trace import Trace, follow
from pneumo.analysis.filters import bridge_gaps
from pneumo.analysis.quality.agreement import cross_check
from pneumo.analysis.quality.health import Health, judge_alone
from pneumo.analysis.spans import Spans
from pneumo.arrays import Floats
from pneumo.preparation import Prepared
from pneumo.recording import Channel


@dataclass(frozen=True, eq=False)
class Channels:
    """By role: the signal with and without its cardiac wave, its trace, and its health.

    Lines are drawn across the short gaps in `raw` and `cleaned`. `saturation` is oxygen in
    percent, a value a second, or empty.
    """

    raw: Mapping[str, Channel]
    cleaned: Mapping[str, Channel]
    traces: Mapping[str, Trace]
    health: Mapping[str, Health]
    saturation: Floats

    def only(self, role: str) -> "Channels":
        return Channels(
            {role: self.raw[role]},
            {role: self.cleaned[role]},
            {role: self.traces[role]},
            {role: self.health[role]},
            self.saturation,
        )

    def belt_pair(self) -> list[Floats]:
        """Return ribcage and abdomen at COARSE_HZ, NaN where lost, or nothing without both."""
        roles = ("thorax", "abdomen") if {"thorax", "abdomen"} <= set(self.traces) else ()
        pair = [Channel(self.traces[role].whole, COARSE_HZ) for role in roles]
        return [blanked(c, self.health[r].lost).values for r, c in zip(roles, pair, strict=True)]

    def healthy(self, role: str) -> Channel:
        """Return the cleaned channel, NaN where it is lost."""
        return blanked(self.cleaned[role], self.health[role].lost)


def judge_channels(prepared: Prepared, apnea_s: float) -> Channels:
    """`apnea_s` is the shortest pause that is to show."""
    traces = {
        role: follow(channel, apnea_s, is_flow=role == "flow")
        for role, channel in prepared.cleaned.items()
    }
    health = {}
    for role, trace in traces.items():
        shows_pulse = prepared.recording.channels[role].rate_hz >= cardiac.LEAST_RATE_HZ
        pulsing = with_pulse(prepared, role) if shows_pulse else None
        health[role] = judge_alone(trace, pulsing, prepared.faults[role])
    saturation = saturation_pct(prepared.recording.channels.get("spo2"))
    health = cross_check(traces, health, saturation, apnea_s)
    raw, cleaned = (
        {role: _bridged(channel, health[role].short_gaps) for role, channel in signals.items()}
        for signals in (prepared.raw, prepared.cleaned)
    )
    return Channels(raw, cleaned, traces, health, saturation)


def with_pulse(prepared: Prepared, role: str) -> Channel:
    """Return the signal whose difference from the cleaned one is the cardiac wave, or nothing.

    Only the default method takes out that wave and nothing else.
    """
    smoothed = role in prepared.cardiac and prepared.cardiac[role].method != "adaptive"
    return (prepared.cleaned if smoothed else prepared.raw)[role]


def blanked(channel: Channel, spans: Spans) -> Channel:
    """Return the channel with NaN in these spans."""
    if not len(spans):
        return channel
    inside = spans.mask(len(channel.values), channel.rate_hz)
    return replace(channel, values=np.where(inside, np.nan, channel.values))


def _bridged(channel: Channel, gaps: Spans) -> Channel:
    if not len(gaps):
        return channel
    inside = gaps.mask(len(channel.values), channel.rate_hz)
    return replace(channel, values=np.where(inside, bridge_gaps(channel.values), channel.values))

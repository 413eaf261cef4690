"""The signals in which breaths can be found, each brought to volume and flow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import combinations
from operator import or_

import numpy as np

from pneumo import calibration as calibrating
from pneumo.analysis import belts as belt_sums
from pneumo.analysis.airflow import breathed_volume, zeroed_flow
from pneumo.analysis.cardiac import CardiacResult
from pneumo.analysis.evidence import TWO_BREATHS_S
from pneumo.analysis.evidence.trace import Trace, follow
from pneumo.analysis.filters import derivative
from pneumo.analysis.quality.health import Health, too_rough
from pneumo.analysis.spans import Spans
from pneumo.arrays import Floats
from pneumo.calibration import Calibrated, Calibration
from pneumo.errors import InputError
from pneumo.pipeline.channels import Channels
from pneumo.preparation import Prepared
from pneumo.recording import Channel, is_belt


@dataclass(frozen=True, eq=False)
class Source:
    """A breathing signal. `name` is its role, or "belts" for several of them added up.

    `plateaus` are its clipped tips, and `collapsed` is when its gain had to be restored.
    `sampled_hz` is the rate at which it was recorded. `beats_s` are the R waves, or else the beats
    that were found in the impedance. `given_flow` is a sensor's or a calibration's flow, and
    `given_trace` the volume's trace, if that has been made already.
    """

    name: str
    roles: tuple[str, ...]
    raw: Channel
    volume: Channel
    health: Health
    plateaus: Spans
    collapsed: Spans
    sampled_hz: float
    beats_s: Floats
    cardiac: CardiacResult | None
    calibrated: Calibrated | None = None
    given_flow: Channel | None = None
    given_trace: Trace | None = None

    @property
    def flow(self) -> Channel:
        if self.given_flow is not None:
            return self.given_flow
        volume = self.volume
        slope = derivative(volume.values, volume.rate_hz)
        return Channel(slope, volume.rate_hz, f"{volume.unit}/s" if volume.unit else "", "flow")

    @property
    def litres(self) -> bool:
        return self.calibrated is not None and self.calibrated.litres

    def traced(self, apnea_s: float) -> Trace:
        return self.given_trace if self.given_trace is not None else follow(self.volume, apnea_s)


def rank_signals(roles: list[str], wanted: str) -> list[str]:
    """Return the names of the signals in which breaths may be sought, best first."""
    belts = [role for role in roles if is_belt(role)]
    have = [*["belts"] * (len(belts) > 1), *roles]
    if wanted == "auto":
        order = ["ip", "belts", *belts, "volume", "flow", "thermistor"]
        return [name for name in order if name in have]
    if wanted not in have:
        raise InputError(
            f"the signal {wanted} was asked for, but the recording has {', '.join(roles)}"
        )
    return [wanted, *belts] if wanted == "belts" else [wanted]


def plain_source(prepared: Prepared, channels: Channels, name: str) -> Source:
    """Return one channel, or the belts' sum, in its own unit."""
    if name == "belts":
        return _belts(prepared, channels)
    raw, volume = replace(channels.raw[name], name=name), channels.cleaned[name]
    if name != "flow":
        source = _source(prepared, channels, name, (name,), raw, volume)
        return replace(source, given_trace=channels.traces[name])
    flow = channels.healthy(name)
    flow = replace(flow, values=zeroed_flow(flow.values, flow.rate_hz))
    unit = flow.unit.removesuffix("/s") if flow.unit.endswith("/s") else ""
    volume = Channel(breathed_volume(flow.values, flow.rate_hz), flow.rate_hz, unit, "volume")
    return replace(_source(prepared, channels, name, (name,), volume, volume), given_flow=flow)


def calibrated_sources(
    prepared: Prepared, channels: Channels, calibration: Calibration, names: Sequence[str]
) -> list[Source]:
    """Return the best calibrated sensor among the signals `names`, and the next where it fails."""
    offered = [name for name in names if name != "belts"]
    roles = calibrating.choose_roles(calibration, offered)
    sources = [_calibrated(prepared, channels, calibration, roles)]
    if len(sources[0].health.imperfect):
        try:
            roles = calibrating.choose_roles(calibration, set(offered) - set(roles))
            sources.append(_calibrated(prepared, channels, calibration, roles))
        except InputError:
            pass  # No other sensor fits, so litres are unknown where the first fails.
    return sources


def _calibrated(
    prepared: Prepared, channels: Channels, calibration: Calibration, roles: tuple[str, ...]
) -> Source:
    name = "belts" if len(roles) > 1 else roles[0]
    sensor = calibration.sensors["ip" if name == "ip" else "belts"]
    raw = _sum_of(channels.raw, roles, name)
    weighted = [weight * channels.raw[role].values for role, weight in sensor.weights.items()]
    raw = replace(raw, values=np.sum(weighted, axis=0)) if len(roles) > 1 else raw
    plain = _source(prepared, channels, name, roles, raw, raw)
    result = calibrating.apply(
        calibration,
        {role: channels.healthy(role) for role in roles},
        postures=prepared.postures.stretches(),
        recorded=prepared.recording.start_time,
        cardiac_left=plain.cardiac is not None and plain.cardiac.method == "none",
    )
    volume, health = replace(plain.volume, values=result.volume), plain.health
    flow = Channel(result.flow, volume.rate_hz, f"{volume.unit}/s" if volume.unit else "", "flow")
    if result.litres:
        volume, flow = replace(volume, unit="L"), replace(flow, unit="L/s")
        # A breath with its tip cut off has a rate, but no volume.
        clipped = health.clipped | plain.plateaus.bridged(TWO_BREATHS_S)
        noise = health.noise | too_rough(follow(volume), health.unusable)
        health = replace(health, clipped=clipped, tips=Spans.of(), noise=noise)
    return replace(plain, volume=volume, health=health, given_flow=flow, calibrated=result)


def _belts(prepared: Prepared, channels: Channels) -> Source:
    roles = tuple(filter(is_belt, channels.raw))
    lost = {role: channels.health[role].lost for role in roles}
    weights = belt_sums.weigh({role: channels.traces[role] for role in roles}, lost)
    raw, volume = (
        replace(
            _sum_of(signals, roles, "belts"),
            values=belt_sums.add_up({role: signals[role] for role in roles}, weights, lost),
        )
        for signals in (channels.raw, channels.cleaned)
    )
    source = _source(prepared, channels, "belts", roles, raw, volume)
    # The sum fails only where fewer than two belts are left.
    pairs = combinations((channels.health[role].unusable for role in roles), 2)
    two = Spans.any_of(~(one | other) for one, other in pairs)
    failures = {name: spans - two for name, spans in source.health.reasons.items()}
    return replace(source, health=replace(source.health, **failures))


def _sum_of(signals: Mapping[str, Channel], roles: Sequence[str], name: str) -> Channel:
    """Return the first of the channels, with the name and unit that their sum would have."""
    units = {signals[role].unit for role in roles}
    return replace(signals[roles[0]], name=name, unit=units.pop() if len(units) == 1 else "")


def _source(
    prepared: Prepared,
    channels: Channels,
    name: str,
    roles: tuple[str, ...],
    raw: Channel,
    volume: Channel,
) -> Source:
    faults = reduce(or_, (prepared.faults[role] for role in roles))
    cardiac = prepared.cardiac.get(roles[0])
    return Source(
        name=name,
        roles=roles,
        raw=raw,
        volume=replace(volume, name="volume"),
        health=reduce(or_, (channels.health[role] for role in roles)),
        plateaus=faults.clipped,
        collapsed=faults.collapsed,
        sampled_hz=min(prepared.recording.channels[role].rate_hz for role in roles),
        beats_s=prepared.beats_s if len(prepared.beats_s) or cardiac is None else cardiac.beats_s,
        cardiac=cardiac,
    )

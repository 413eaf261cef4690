"""Choosing the breathing signal, and bringing it to volume and flow."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_

import numpy as np

from pneumo import calibration as calibrating
from pneumo.analysis.airflow import breathed_volume, zeroed_flow
from pneumo.analysis.belts import Balance
from pneumo.analysis.cardiac import CardiacResult
from pneumo.analysis.filters import derivative
from pneumo.analysis.quality import Faults
from pneumo.arrays import Floats
from pneumo.calibration import Calibrated, Calibration
from pneumo.errors import InputError
from pneumo.preparation import Prepared
from pneumo.recording import Breaths, Channel, is_belt


@dataclass(frozen=True, eq=False)
class Source:
    """A breathing signal. `name` is its role, or "belts" for several of them added up.

    `sampled_hz` is the rate at which it was recorded. `beats_s` are the R waves, or else the beats
    that were found in the impedance. `given_flow` is a sensor's or a calibration's flow.
    """

    name: str
    roles: tuple[str, ...]
    raw: Channel
    volume: Channel
    faults: Faults
    sampled_hz: float
    beats_s: Floats
    cardiac: CardiacResult | None
    calibrated: Calibrated | None = None
    given_flow: Channel | None = None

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

    def tidal_volume_ml(self, breaths: Breaths) -> Floats:
        if self.calibrated is None:
            return np.full(len(breaths), np.nan)
        return self.calibrated.tidal_volume_ml(breaths)


def choose_signals(roles: list[str], wanted: str, calibration: Calibration | None) -> list[str]:
    """Return the signals to try, best first."""
    belts = [role for role in roles if is_belt(role)]
    have = ["belts" if len(belts) > 1 else None, *roles]
    if wanted != "auto" and wanted not in have:
        raise InputError(
            f"the signal {wanted} was asked for, but the recording has {', '.join(roles)}"
        )
    if calibration is not None:
        offered = [r for r in roles if wanted in ("auto", r) or (wanted == "belts" and is_belt(r))]
        needed = calibrating.choose_roles(calibration, offered)
        return ["belts" if len(needed) > 1 else needed[0]]
    if wanted != "auto":
        return [wanted]
    order = ["ip", *(["belts"] if len(belts) > 1 else belts), "volume", "flow", "thermistor"]
    return [name for name in order if name in have]


def make_source(prepared: Prepared, name: str, balance: Balance) -> Source:
    if name != "belts":
        return single(prepared, name)
    if len(balance.heights) > 1:
        return _weighted(prepared, name, balance.weights)
    return single(prepared, next(iter(balance.heights or filter(is_belt, prepared.raw))))


def single(prepared: Prepared, role: str) -> Source:
    if role != "flow":
        return _weighted(prepared, role, {role: 1.0})
    flow = prepared.raw[role]
    flow = replace(flow, values=zeroed_flow(flow.values, flow.rate_hz))
    unit = flow.unit.removesuffix("/s") if flow.unit.endswith("/s") else ""
    volume = Channel(breathed_volume(flow.values, flow.rate_hz), flow.rate_hz, unit, "volume")
    return replace(_source(prepared, role, (role,), volume, volume), given_flow=flow)


def _weighted(prepared: Prepared, name: str, weights: Mapping[str, float]) -> Source:
    roles = tuple(weights)
    raw = _add({role: prepared.raw[role] for role in roles}, weights, name)
    volume = _add({role: prepared.cleaned[role] for role in roles}, weights, "volume")
    return _source(prepared, name, roles, raw, volume)


def _source(
    prepared: Prepared, name: str, roles: tuple[str, ...], raw: Channel, volume: Channel
) -> Source:
    faults = reduce(or_, (prepared.faults[role] for role in roles))
    sampled_hz = min(prepared.recording.channels[role].rate_hz for role in roles)
    cardiac = prepared.cardiac.get(roles[0])
    beats_s = prepared.beats_s if len(prepared.beats_s) or cardiac is None else cardiac.beats_s
    return Source(name, roles, raw, volume, faults, sampled_hz, beats_s, cardiac)


def _add(channels: Mapping[str, Channel], weights: Mapping[str, float], name: str) -> Channel:
    first = next(iter(channels.values()))
    if len(channels) == 1:
        return replace(first, name=name)
    unit = first.unit if len({channel.unit for channel in channels.values()}) == 1 else ""
    values = np.sum([weights[role] * channel.values for role, channel in channels.items()], axis=0)
    return Channel(values, first.rate_hz, unit, name)


def calibrated_source(prepared: Prepared, name: str, calibration: Calibration) -> Source:
    sensor = calibration.sensors["ip" if name == "ip" else "belts"]
    plain = _weighted(prepared, name, sensor.weights)
    result = calibrating.apply(
        calibration,
        {role: prepared.cleaned[role] for role in sensor.roles},
        postures=prepared.postures.stretches(),
        recorded=prepared.recording.start_time,
        cardiac_left=plain.cardiac is not None and plain.cardiac.method == "none",
    )
    volume = replace(plain.volume, values=result.volume)
    flow = replace(plain.flow, values=result.flow)
    if result.litres:
        volume, flow = replace(volume, unit="L"), replace(flow, unit="L/s")
    return replace(plain, volume=volume, given_flow=flow, calibrated=result)

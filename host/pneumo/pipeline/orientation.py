"""Turning each breathing channel the right way up, and saying so."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from pneumo.analysis.airflow import breathed_volume
from pneumo.analysis.polarity import Leaning, relative_sign, upright_scores
from pneumo.arrays import Floats
from pneumo.errors import InputError
from pneumo.pipeline.channels import Channels
from pneumo.pipeline.settings import Settings
from pneumo.pipeline.source import Source
from pneumo.preparation import Prepared, prepare
from pneumo.recording import Channel

WORDS = {1: "upright", -1: "inverted", 0: "unsure"}
# Impedance and inductance rise on inspiration by their nature, so it takes a clear score, twice
# the usual least, to turn them over.
_RISING_UNITS = ("ohm", "uh")
_AGAINST_NATURE = 0.2


@dataclass(frozen=True, eq=False)
class Orientation:
    """By role: 1 for upright, -1 for inverted, 0 for unsure."""

    signs: Mapping[str, int]
    warnings: tuple[str, ...]

    @property
    def inverted(self) -> list[str]:
        return [role for role, sign in self.signs.items() if sign < 0]

    @property
    def words(self) -> dict[str, str]:
        return {role: WORDS[sign] for role, sign in self.signs.items()}


def orient(
    prepared: Prepared, channels: Channels, fitted: Source | None, settings: Settings
) -> Orientation:
    """Take the user's word, then the calibration's, then what the signals show.

    `fitted` is the volume by a calibration that was fitted to a spirometer.
    """
    told = dict.fromkeys(settings.upright, 1) | dict.fromkeys(settings.invert, -1)
    if unknown := [role for role in told if role not in prepared.cleaned]:
        raise InputError(
            f"polarity was given for {unknown[0]}, but the breathing channels are "
            f"{', '.join(prepared.cleaned)}"
        )
    # A thermistor may swing either way, and only its size is used.
    volumes = {r: _as_volume(r, channels.healthy(r)) for r in channels.cleaned if r != "thermistor"}
    settled = told | (_by_calibration(fitted, volumes, told) if fitted else {})
    signs = dict.fromkeys(prepared.cleaned, 0)
    scores = {role: upright_scores(volume, prepared.beats_s) for role, volume in volumes.items()}
    for group in _groups(volumes, {role: Leaning.of(own).sign for role, own in scores.items()}):
        signs |= _judge(group, volumes, settled, scores)
    signs |= settled
    warnings = list(_warnings(signs, [role for role in volumes if role not in settled]))
    if fitted and Leaning.of(upright_scores(fitted.volume, prepared.beats_s)).sign < 0:
        warnings.append(
            "the calibrated volume looks upside down; if the sensor has been turned round or the "
            "spirometer's sign was wrong, calibrate again"
        )
    return Orientation(signs, tuple(warnings))


def facing(calibrated: Source, channels: Channels) -> Source:
    """Turn a calibrated signal over with its channels. Only a spirometer fixes its sign."""
    assert calibrated.calibrated is not None
    if relative_sign(calibrated.volume, channels.cleaned[calibrated.roles[-1]]) >= 0:
        return calibrated
    raw, volume, flow = (
        replace(c, values=-c.values) for c in (calibrated.raw, calibrated.volume, calibrated.flow)
    )
    result = replace(calibrated.calibrated, volume=volume.values, flow=flow.values)
    return replace(calibrated, raw=raw, volume=volume, given_flow=flow, calibrated=result)


def turned(prepared: Prepared, orientation: Orientation, cardiac_method: str) -> Prepared:
    """Prepare again: faults and cardiac removal both take the top for full lungs."""
    channels = dict(prepared.recording.channels)
    channels |= {r: replace(channels[r], values=-channels[r].values) for r in orientation.inverted}
    return prepare(
        replace(prepared.recording, channels=channels), list(prepared.raw), cardiac_method
    )


def _by_calibration(
    fitted: Source, volumes: Mapping[str, Channel], told: Mapping[str, int]
) -> dict[str, int]:
    signs = {r: relative_sign(volumes[r], fitted.volume) or told.get(r, 1) for r in fitted.roles}
    for role, sign in signs.items():
        if told.get(role, sign) != sign:
            raise InputError(
                f"the calibration has {role} as {WORDS[sign]}; if the sensor has been turned round "
                "since, calibrate again"
            )
    return signs


def _as_volume(role: str, channel: Channel) -> Channel:
    if role != "flow":
        return channel
    return replace(channel, values=breathed_volume(channel.values, channel.rate_hz))


def _groups(volumes: Mapping[str, Channel], own: Mapping[str, int]) -> Iterator[dict[str, int]]:
    """Yield the channels that move as one, each with its sign beside the first of them.

    The ribcage never leads a group, as it is what turns round in paradoxical breathing. Two
    channels that are each sure of their `own` sign do not overrule each other.
    """
    left = sorted(volumes, key=lambda role: role == "thorax")
    while left:
        first, *others = left
        signs = {role: relative_sign(volumes[first], volumes[role]) for role in others}
        signs = {
            role: 0 if own[first] * own[role] == -sign else sign for role, sign in signs.items()
        }
        yield {first: 1} | {role: sign for role, sign in signs.items() if sign}
        left = [role for role in others if not signs[role]]


def _judge(
    group: Mapping[str, int],
    volumes: Mapping[str, Channel],
    settled: Mapping[str, int],
    scores: Mapping[str, Floats],
) -> dict[str, int]:
    if known := [group[role] * settled[role] for role in group if role in settled]:
        return {role: known[0] * sign for role, sign in group.items()}
    leaning = Leaning.of(np.mean([sign * scores[role] for role, sign in group.items()], axis=0))
    natural = [s for r, s in group.items() if volumes[r].unit.casefold() in _RISING_UNITS]
    if natural and natural[0] * leaning.score > -_AGAINST_NATURE:
        return {role: natural[0] * sign for role, sign in group.items()}
    if sure := leaning.sign or (natural[0] if natural else 0):
        return {role: sure * sign for role, sign in group.items()}
    # Channels that oppose each other cannot all stay as they are.
    way = -1 if min(group.values()) < 0 and leaning.score < -leaning.error else 1
    return {role: min(way * sign, 0) for role, sign in group.items()}


def _warnings(signs: Mapping[str, int], judged: list[str]) -> Iterator[str]:
    for role in judged:
        if signs[role] < 0:
            paradox = role == "thorax" and signs.get("abdomen", -1) >= 0
            cause = "is upside down" + (", or the breathing is paradoxical" if paradox else "")
            yield f"{role} {cause}, and was turned over; --upright {role} keeps it as it is"
    if unsure := [role for role in judged if not signs[role]]:
        yield (
            f"it is unsure whether {' and '.join(unsure)} rise{'s' * (len(unsure) == 1)} on "
            "inspiration, as was assumed; if not, inspiration and expiration are swapped. Say "
            f"which with --upright {unsure[0]} or --invert {unsure[0]}"
        )

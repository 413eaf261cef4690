"""Choosing the recording that the virtual board's subject acts out."""

import math
from collections.abc import Sequence
from dataclasses import replace

from pneumo.errors import InputError
from pneumo.recording import Recording
from pneumo.sim.setup import Setup
from pneumo.synthetic import Subject, default_subject, synthesize

_DEFAULT_MINUTES = 10.0
_LONGEST_MINUTES = 7 * 24 * 60
_DEFAULT_SENSORS = ("max30001", "lis3dh")
_SYNTHETIC_HZ = 32.0
_SYNTHETIC_ECG_HZ = 128.0
_SYNTHETIC_ROLES = {
    "max30001": ("ip", "ecg"),
    "ad5933": ("ip",),
    "ldc1612": ("thorax", "abdomen"),
    "oscillator": ("thorax", "abdomen"),
    "lis3dh": ("accel",),
}


def what_to_play(
    source: Recording | None, setup: Setup, minutes: float | None, margin_s: float = 10.0
) -> tuple[Recording, float]:
    """Return the source and how long to play it. It is cut `margin_s` later, for the filters."""
    if not isinstance(source, Recording | None):
        raise InputError("the source must be a Recording; open a file with pneumo.read")
    check_minutes(minutes, _LONGEST_MINUTES)
    source = source or signals_of(sleeper(minutes, setup.seed), _roles_for(setup))
    duration_s = min(source.duration_s, (minutes or math.inf) * 60)
    kept_s = duration_s + margin_s
    channels = {
        role: replace(channel, values=channel.values[: math.ceil(kept_s * channel.rate_hz)])
        for role, channel in source.channels.items()
        if len(channel.values)
    }
    if not channels:
        raise InputError("the source holds no samples")
    return replace(source, channels=channels), duration_s


def check_minutes(minutes: float | None, longest: int) -> None:
    if minutes is not None and not 0 < minutes <= longest:
        raise InputError(f"minutes must be above 0 and at most {longest}, not {minutes:g}")


def sleeper(minutes: float | None, seed: int) -> Subject:
    return default_subject(max(minutes or _DEFAULT_MINUTES, 0.5), seed=seed % 2**32)


def signals_of(subject: Subject, roles: Sequence[str]) -> Recording:
    """Return the subject's signals without sensor noise, since the chips add their own."""
    impedance = replace(subject.impedance, noise_ohm=0.0)
    subject = replace(subject, impedance=impedance, belts=replace(subject.belts, noise_uh=0.0))
    return synthesize(subject, _SYNTHETIC_HZ, roles=roles, ecg_rate_hz=_SYNTHETIC_ECG_HZ).recording


def _roles_for(setup: Setup) -> list[str]:
    """Return the signals that the chosen sensors measure."""
    named = setup.named_sensors()
    sensors = _DEFAULT_SENSORS if named is None else named
    roles = [role for name in sensors for role in _SYNTHETIC_ROLES.get(name, ())] or ["ip"]
    return list(dict.fromkeys(roles))

"""The first stage of every analysis and calibration: channels at one rate, marked and cleaned."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pneumo.analysis.beats import find_beats
from pneumo.analysis.cardiac import CardiacResult, separate_cardiac
from pneumo.analysis.evidence import AIR_SENSORS
from pneumo.analysis.filters import bridge_gaps, resample
from pneumo.analysis.posture import Postures, find_postures, movement_g, moving_spans
from pneumo.analysis.quality import Faults, find_faults
from pneumo.analysis.quality.repairs import restore_gain, undo_resets
from pneumo.analysis.spans import Spans
from pneumo.arrays import Floats
from pneumo.errors import InputError
from pneumo.recording import Channel, Recording, is_belt

# Breathing and its cardiac wave have nothing above half of this.
WORKING_HZ = 25.0
LOWEST_HZ = 2.0
# Enough to see whether the chest or the air moves, though not to measure a volume.
LOWEST_EVENT_HZ = 1.0
LOWEST_ECG_HZ = 50.0
LEAST_BEATS = 10
# A change of posture is often noted as the turn begins, so more is lost after it than before.
TURN_S = (2.0, 5.0)


def breathing_roles(recording: Recording) -> list[str]:
    """Return the roles that can show breathing, or raise the reason why there is none."""
    roles = [r for r in recording.channels if r in ("ip", *AIR_SENSORS) or is_belt(r)]
    if not roles:
        raise InputError(
            "no breathing channel (ip, a belt, flow, volume or thermistor) among "
            f"{', '.join(recording.channels) or 'no channels'}"
        )
    rates_hz = {role: recording.channels[role].rate_hz for role in roles}
    # A rate worked out from rounded times can fall just short.
    needed_hz = {
        role: LOWEST_HZ if role in ("flow", "volume") else LOWEST_EVENT_HZ for role in roles
    }
    fast = [role for role in roles if rates_hz[role] >= 0.98 * needed_hz[role]]
    if not fast:
        hint = "; if it is a thermistor, give its column with --thermistor" * (roles[0] == "flow")
        raise InputError(
            f"{roles[0]} is sampled at {rates_hz[roles[0]]:g} Hz, too slowly to show breaths; "
            f"at least {needed_hz[roles[0]]:g} Hz is needed{hint}"
        )
    return fast


@dataclass(frozen=True, eq=False)
class Prepared:
    """A recording's breathing channels at one working rate, in their own unit and level.

    Gaps, lead-off and time stuck at a rail are NaN. `raw` still has the cardiac wave, `cleaned`
    has not. `moving` is when the accelerometer showed movement, or the subject turned.
    """

    recording: Recording
    rate_hz: float
    postures: Postures
    movement: Channel | None
    moving: Spans
    beats_s: Floats
    faults: Mapping[str, Faults]
    raw: Mapping[str, Channel]
    cardiac: Mapping[str, CardiacResult]
    cleaned: Mapping[str, Channel]


def prepare(
    recording: Recording, roles: Sequence[str], cardiac_method: str = "adaptive"
) -> Prepared:
    postures, movement = find_postures(recording), movement_g(recording)
    turns_s = postures.changes_s
    moving = moving_spans(movement) | Spans.of(turns_s - TURN_S[0], turns_s + TURN_S[1])
    fastest_hz = max(recording.channels[role].rate_hz for role in roles)
    rate_hz = fastest_hz / max(1, int(fastest_hz / WORKING_HZ + 1e-6))
    if fastest_hz < 0.98 * LOWEST_HZ:
        # Straight lines between so few samples would cut the tops off the breaths.
        rate_hz = 8 * fastest_hz
    length = int(recording.duration_s * rate_hz + 1e-6)
    faults, raw = {}, {}
    for role in roles:
        faults[role], raw[role] = _marked(recording, role, rate_hz, length)
    beats_s = _beats_s(recording)
    known_s = beats_s if len(beats_s) >= LEAST_BEATS else None
    # Impedance can show its own beats; a belt is cleaned only if they are known.
    cardiac = {
        role: separate_cardiac(
            raw[role].values, rate_hz, known_s, method=cardiac_method, breaks_s=turns_s
        )
        for role in roles
        if role == "ip" or (is_belt(role) and known_s is not None)
    }
    cleaned = raw | {role: replace(raw[role], values=c.cleaned) for role, c in cardiac.items()}
    return Prepared(
        recording, rate_hz, postures, movement, moving, beats_s, faults, raw, cardiac, cleaned
    )


def _beats_s(recording: Recording) -> Floats:
    """Return R waves from the raw ECG, or else those that the recorder found. May be empty."""
    ecg = recording.channels.get("ecg")
    if ecg is not None and ecg.rate_hz >= LOWEST_ECG_HZ:
        beats_s = find_beats(ecg.values, ecg.rate_hz)
        if len(beats_s) >= LEAST_BEATS:
            return beats_s
    return np.empty(0) if recording.beats_s is None else recording.beats_s


def _marked(recording: Recording, role: str, rate_hz: float, length: int) -> tuple[Faults, Channel]:
    """Return a channel's faults, and the channel at the working rate with what can be repaired."""
    reported = tuple(event for event in recording.events if event.channel in ("", role))
    channel = recording.channels[role]
    faults = find_faults(channel, recording.duration_s, reported, is_flow=role == "flow")
    if role == "volume":
        values, reset = undo_resets(channel.values, channel.rate_hz)
        channel, faults = replace(channel, values=values), replace(faults, reset=reset)
    working = _at_rate(channel, faults.missing, rate_hz, length)
    if channel.rate_hz >= 0.98 * rate_hz:
        values, collapsed = restore_gain(working.values, rate_hz)
        lost = Spans.where(np.isnan(values), rate_hz) & collapsed if len(collapsed) else collapsed
        working = replace(working, values=values)
        faults = replace(
            faults, collapsed=collapsed, lead_off=faults.lead_off | (lost - faults.gap)
        )
    return faults, working


def _at_rate(channel: Channel, missing: Spans, rate_hz: float, length: int) -> Channel:
    values = channel.values
    if len(missing):
        # Blanked before filtering, so that a jump to a rail does not ring into good signal.
        values = np.where(missing.mask(len(values), channel.rate_hz), np.nan, values)
    if np.isnan(values).all():
        values = np.full(length, np.nan)
    else:
        values = resample(bridge_gaps(values), channel.rate_hz, rate_hz, length)
        values[missing.mask(length, rate_hz)] = np.nan
    return replace(channel, values=values, rate_hz=rate_hz)

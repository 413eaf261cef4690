"""Making a calibration from a recording: the steps in order."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import reduce
from operator import or_
from typing import Any, TypeVar

import numpy as np

from pneumo.analysis.breaths import find_breaths
from pneumo.analysis.quality import Faults, Quality, assess
from pneumo.analysis.spans import Spans
from pneumo.arrays import Floats
from pneumo.calibration import channel_checks
from pneumo.calibration.fit.board_share import with_board_share
from pneumo.calibration.fit.by_posture import fit_sensor
from pneumo.calibration.fit.known_volume import fit_without_spirometer
from pneumo.calibration.fit.training_data import Training
from pneumo.calibration.model import Calibration, ChannelInfo, Output, SensorFit
from pneumo.calibration.posture_check import contradictions
from pneumo.calibration.posture_stretches import Breathing, split_by_posture
from pneumo.calibration.reference.spirometer import (
    Guide,
    Reference,
    lay_reference,
    reference_channel,
)
from pneumo.calibration.request import Request
from pneumo.calibration.series import Series, series_from_marks, with_postures_of
from pneumo.errors import InputError
from pneumo.formats.reading import GivenRecording, as_recordings
from pneumo.preparation import Prepared, breathing_roles, prepare
from pneumo.recording import Channel, Recording

# Filters have not settled this close to a gap, an artefact, or an end of either signal.
_SETTLING_S = 1.0
# Belts that mostly move against each other have one wired upside down.
_OPPOSED = -0.3

Given = TypeVar("Given")
Made = TypeVar("Made")


def calibrate(
    recording: GivenRecording,
    reference: GivenRecording | None = None,
    request: Request | None = None,
    **options: Any,
) -> Calibration:
    """Fit the recording's impedance and belts to a spirometer, or as `request` says.

    The spirometer is the recording's own flow or volume channel, or that of `reference`, which
    has its own clock. `options` are fields of `Request` or of its `ReferenceOptions`, such as
    `method="posture"`. Raises InputError, naming the cause, if no sensor can be calibrated.
    """
    request = (request or Request()).changed(options)
    recording, reference = as_recordings(recording, reference)
    if reference is not None and not request.uses_spirometer:
        raise InputError("--reference does not go with --known-volume or --relative")
    sensors = request.sensors_of(recording)
    if request.uses_spirometer:
        reference_channel(reference or recording, reference is not None)
    series = request.series or series_from_marks(recording)
    span = _chosen_span(recording, request, series)
    prepared = prepare(with_postures_of(recording, series), breathing_roles(recording))
    warnings = [*recording.warnings, *(reference.warnings if reference else ())]
    warnings += contradictions(recording, series)
    breathing = _each(sensors, lambda roles: _breathing(prepared, roles, span), warnings)

    laid = None
    if request.uses_spirometer:
        guides = [guide for name, one in breathing.items() for guide in _guides(name, one)]
        separate = reference is not None
        laid = lay_reference(
            reference or recording, guides, prepared.rate_hz, request.options, separate=separate
        )
        warnings += laid.warnings
    results = _each(breathing, lambda one: _fit(one, laid, request, series), warnings)
    warnings += [warning for _, own in results.values() for warning in own]
    fits = {name: results[name][0] for name in sorted(results, key=lambda n: results[n][0].badness)}
    fits = {name: with_board_share(fit, breathing[name]) for name, fit in fits.items()}
    best = next(iter(fits.values()))
    return Calibration(
        date=(recording.start_time or datetime.now()).replace(microsecond=0),
        method=best.method,
        litres=not request.relative,
        channels={
            role: _describe(recording.channels[role], level)
            for name in fits
            for role, level in breathing[name].looks()[0].items()
        },
        sensors=fits,
        cross_validated_error=best.error,
        reference=laid.info if laid else None,
        recording=recording.name,
        span_s=_trained_span_s(breathing[next(iter(fits))], laid),
        synthetic=recording.synthetic,
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _each(
    sensors: Mapping[str, Given], step: Callable[[Given], Made], warnings: list[str]
) -> dict[str, Made]:
    """Take a step for each sensor. One that fails is dropped with a warning, unless all fail."""
    made, problems = {}, {}
    for name, given in sensors.items():
        try:
            made[name] = step(given)
        except InputError as error:
            problems[name] = str(error)
    if not made:
        raise InputError("; also ".join(dict.fromkeys(problems.values())))
    warnings += [f"no calibration for {name}: {problem}" for name, problem in problems.items()]
    return made


def _chosen_span(recording: Recording, request: Request, series: Sequence[Series]) -> Spans:
    span = Spans.of(*request.span_s) & Spans.of(0.0, recording.duration_s)
    if series:
        span &= Spans.of([one.start_s for one in series], [one.end_s for one in series])
    if not len(span):
        raise InputError(
            f"the times chosen lie outside the recording, which lasts {recording.duration_s:.0f} s"
        )
    return span


def _breathing(prepared: Prepared, roles: Sequence[str], span: Spans) -> Breathing:
    """Clean one sensor's channels as `analyze` does, and mark the time that it would keep."""
    for role in roles:
        raw = prepared.recording.channels[role]
        channel_checks.refuse_unfit(role, raw, span.mask(len(raw.values), raw.rate_hz))
    rate_hz = prepared.rate_hz
    signals = {role: prepared.cleaned[role].values for role in roles}
    uncleaned = {role: prepared.raw[role].values for role in roles}
    count = len(signals[roles[0]])
    known = ~np.isnan(np.sum(list(signals.values()), axis=0))
    stretches = split_by_posture(prepared.postures.stretches(), count, rate_hz)
    if "posture" not in prepared.recording.channels:
        # A foreign accelerometer's postures are only numbered, and differently in each recording.
        stretches = [replace(stretch, posture="") for stretch in stretches]
    whole = Breathing(signals, uncleaned, rate_hz, stretches, known)
    faults = reduce(or_, (prepared.faults[role] for role in roles))
    _refuse_short(whole, roles, {"missing or stuck": faults.missing})
    quality = _quality(prepared, " and ".join(roles), _sum(whole)[0], faults)
    for role in roles if len(roles) > 1 else ():
        _quality(prepared, role, signals[role], faults)
    unsettled = (~Spans.where(known, rate_hz) | quality.rejected).widened(_SETTLING_S)
    kept = whole.only((span - unsettled).mask(count, rate_hz))
    _refuse_short(kept, roles, {reason: spans & span for reason, spans in quality.reasons.items()})
    return kept


def _quality(prepared: Prepared, name: str, values: Floats, faults: Faults) -> Quality:
    """Assess a signal, and refuse one that is mostly noise."""
    signal = Channel(values, prepared.rate_hz)
    breaths = find_breaths(values, signal.rate_hz)
    quality = assess(signal, breaths, faults, prepared.moving)
    if quality.reasons["noise"].total_s > np.isfinite(values).sum() / signal.rate_hz / 2:
        raise InputError(f"{name} is flat or only noise, unrelated to breathing")
    return quality


def _refuse_short(breathing: Breathing, roles: Sequence[str], lost: Mapping[str, Spans]) -> None:
    if breathing.duration_s < channel_checks.LEAST_USABLE_S:
        reasons = "".join(f", {s.total_s:.0f} s {word}" for word, s in lost.items() if len(s))
        raise InputError(
            f"the usable part of {' and '.join(roles)} is too short: {breathing.duration_s:.0f} s "
            f"are good{reasons}; 30 s are needed"
        )


def _swinging(breathing: Breathing) -> list[Floats]:
    """Return the channels, each in units of its own swing."""
    levels, swings = breathing.looks()
    if still := [role for role, swing in swings.items() if not swing > 1e-9 * abs(levels[role])]:
        raise InputError(f"{still[0]} is flat for most of the time; is the sensor connected?")
    return [(values - levels[role]) / swings[role] for role, values in breathing.signals.items()]


def _sum(breathing: Breathing) -> tuple[Floats, bool]:
    """Add the channels, turning any that moves against the first; tell whether one does."""
    parts = _swinging(breathing)
    lag = max(1, round(breathing.rate_hz / 2))
    moves = [np.sign(part[lag:] - part[:-lag])[breathing.usable[lag:]] for part in parts]
    signs = [-1 if np.nanmean(move * moves[0]) < _OPPOSED else 1 for move in moves]
    return np.dot(signs, parts), min(signs) < 0


def _guides(name: str, breathing: Breathing) -> list[Guide]:
    """Return each way in which the sensor may show the breathing."""
    total, opposed = _sum(breathing)
    total = np.where(breathing.usable, total, np.nan)
    follows: tuple[Output, ...] = ("volume", "flow") if name == "belts" else ("volume",)
    return [
        Guide(" and ".join(breathing.signals), sign * total, output)
        for sign in ((1, -1) if opposed else (1,))
        for output in follows
    ]


def _fit(
    breathing: Breathing, reference: Reference | None, request: Request, series: Sequence[Series]
) -> tuple[SensorFit, list[str]]:
    """Fit one sensor, and warn of each posture that was recorded or listed but got no fit."""
    if reference is None:
        fit, warnings = fit_without_spirometer(breathing, request.known_volume_l)
    else:
        breathing = _beside(breathing, reference)
        fit, warnings = fit_sensor(breathing, request.method, request.taps, series)
    start_s, end_s = request.span_s
    postures = [stretch.posture for stretch in breathing.used_stretches()]
    postures += [one.posture for one in series if one.start_s < end_s and one.end_s > start_s]
    lacking = [p for p in postures if p and p not in fit.postures and not request.relative]
    warnings += [f"the posture {p} has too little data for a fit of its own" for p in lacking]
    return fit, warnings


def _beside(breathing: Breathing, reference: Reference) -> Training:
    """Keep the time that the reference covers, and refuse too little of it."""
    rate_hz, count = breathing.rate_hz, len(breathing.usable)
    covered = ~(~Spans.where(~np.isnan(reference.flow), rate_hz)).widened(_SETTLING_S)
    training = Training(**vars(breathing), reference=reference).only(covered.mask(count, rate_hz))
    breaths = int(training.whole_breaths().sum())
    if (
        training.duration_s < channel_checks.LEAST_USABLE_S
        or breaths < channel_checks.LEAST_BREATHS
    ):
        raise InputError(
            f"too short: good signal and the reference share {training.duration_s:.0f} s with "
            f"{breaths} whole breaths, and 30 s are needed"
        )
    return training


def _describe(channel: Channel, level: float) -> ChannelInfo:
    return ChannelInfo(channel.name, channel.unit, level, channel_checks.digest(channel))


def _trained_span_s(breathing: Breathing, reference: Reference | None) -> tuple[float, float]:
    used = breathing.usable & (~np.isnan(reference.flow) if reference else True)
    first, last = (np.flatnonzero(used)[[0, -1]] / breathing.rate_hz).tolist()
    return round(first, 2), round(last, 2)

"""The analysis, stage by stage. Each takes the plain results of those before it."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from pneumo.analysis.tuning import tuned
from pneumo.calibration.file import GivenCalibration, as_calibration
from pneumo.errors import InputError
from pneumo.pipeline import summary, tables
from pneumo.pipeline.cautions import cautions
from pneumo.pipeline.channels import blanked, judge_channels
from pneumo.pipeline.device import compare_device
from pneumo.pipeline.measurement import Measured, measure, measure_alone
from pneumo.pipeline.minutes import count_minutes
from pneumo.pipeline.orientation import facing, orient, turned
from pneumo.pipeline.result import Analysis
from pneumo.pipeline.settings import Settings
from pneumo.pipeline.shapes import describe_shapes
from pneumo.pipeline.source import calibrated_sources, rank_signals
from pneumo.pipeline.splice import choose_signal
from pneumo.pipeline.stretches import marked_stretches
from pneumo.pipeline.tasks import task_at, task_table
from pneumo.preparation import breathing_roles, prepare
from pneumo.recording import Channel, Recording, is_belt
from pneumo_shared import VERSION

# Sums of squares of anything larger overflow.
_LARGEST_VALUE = 1e100


@tuned()
def analyze(
    recording: Recording,
    *,
    calibration: GivenCalibration | None = None,
    **options: Any,
) -> Analysis:
    """Find the breaths, trend, events and summary of a recording.

    `calibration`, or the path of its file, gives volumes in litres. `options` are the fields of
    `Settings`, such as `apnea_s=5` or `cardiac_method="seppa"`. A recording with no breathing in
    it gives empty tables and a warning; one with no breathing channel raises `InputError`.
    """
    if not isinstance(recording, Recording):
        raise InputError(
            f"analyze takes a Recording, not {type(recording).__name__}; "
            "make one with pneumo.read, Recording.from_frame or Recording.from_arrays"
        )
    _refuse_absurd(recording)
    settings = _settings(options)
    loaded = None if calibration is None else as_calibration(calibration)
    roles = breathing_roles(recording)
    names = rank_signals(roles, settings.signal)

    # Each channel: cleaned, judged at each moment, and the right way up.
    prepared = prepare(recording, roles, settings.cardiac_method)
    channels = judge_channels(prepared, settings.apnea_s)
    # A calibration was fitted to the channels as they were recorded.
    calibrated = calibrated_sources(prepared, channels, loaded, names) if loaded else []
    fitted = calibrated[0] if loaded and loaded.reference else None
    orientation = orient(prepared, channels, fitted, settings)
    if orientation.inverted:
        prepared = turned(prepared, orientation, settings.cardiac_method)
        channels = judge_channels(prepared, settings.apnea_s)
    calibrated = [facing(source, channels) for source in calibrated]

    # Each moment: the best healthy signal for breaths, and events from all channels.
    signal, belts = choose_signal(prepared, channels, names, calibrated, settings.apnea_s)
    measured = measure(signal, belts, channels, prepared, settings)
    fused = () if settings.fusion == "sum" else filter(is_belt, roles)
    each_belt = [measure_alone(role, channels, prepared, settings) for role in fused]
    minutes = count_minutes(prepared, measured, each_belt, settings)

    # Results.
    warnings = cautions(prepared, channels, orientation, measured, names[0], loaded)
    health = channels.health
    # A night's traces are large, and the shapes need the room.
    del channels, belts
    shapes = describe_shapes(measured)
    breaths = tables.breath_table(prepared, health, measured, shapes.indices)
    trend = tables.trend_table(prepared, measured, minutes, breaths)
    events = tables.event_table(prepared, measured, minutes, settings.low_ventilation)
    tasks = marked_stretches(recording)
    device_pairs, device = compare_device(recording, measured)
    peak_s = measured.breaths.peak_s
    unknown = signal.without_litres | signal.source.health.short_gaps

    figures = {
        **summary.overall(recording, measured, breaths),
        "polarity": orientation.words,
        "tidal": shapes.means,
        "variability": shapes.variability,
        "events": summary.of_events(measured, events),
        "postures": summary.by_posture(prepared.postures, measured, breaths),
        "device": device,
        "settings": summary.of_settings(settings, loaded),
        "version": VERSION,
        "warnings": warnings,
        "usable_share": summary.usable_shares(prepared, health),
        "oxygen": summary.of_oxygen(recording),
    }
    return Analysis(
        breaths=breaths.assign(task=task_at(tasks, peak_s), signal=signal.names_at(peak_s)),
        trend=trend,
        events=events,
        summary=summary.plain(figures),
        recording=recording,
        raw=blanked(measured.source.raw, unknown),
        volume=blanked(measured.source.volume, unknown),
        flow=blanked(_still_in_apneas(measured), unknown),
        belts={role: prepared.raw[role] for role in filter(is_belt, roles)},
        beats_s=measured.source.beats_s,
        cardiac=measured.source.cardiac,
        loop=shapes.loop,
        tidal_course=shapes.course,
        device_pairs=device_pairs,
        tasks=task_table(tasks, measured, breaths, prepared.postures, settings.baseline),
        health=tables.health_table(recording, health),
        falls=measured.findings.falls,
    )


def _still_in_apneas(measured: Measured) -> Channel:
    flow = measured.source.flow
    in_apnea = measured.findings.apneas.mask(len(flow.values), flow.rate_hz)
    return replace(flow, values=np.where(in_apnea, 0.0, flow.values))


def _refuse_absurd(recording: Recording) -> None:
    for role, channel in recording.channels.items():
        ends = [extreme.reduce(channel.values, initial=0.0) for extreme in (np.fmin, np.fmax)]
        largest = max(ends, key=abs)
        if abs(largest) > _LARGEST_VALUE:
            raise InputError(
                f"{channel.name or role} reaches {largest:.3g}, which no sensor gives; "
                "if that stands for a missing sample, leave those cells empty"
            )


def _settings(options: dict[str, Any]) -> Settings:
    names = [field.name for field in fields(Settings)]
    if unknown := [name for name in options if name not in names]:
        raise InputError(f"{unknown[0]!r} is not a setting; use {', '.join(names)}")
    return Settings(**options)

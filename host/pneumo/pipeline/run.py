"""The analysis, stage by stage. Each takes the plain results of those before it."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from pneumo.analysis.belts import balance
from pneumo.analysis.tuning import tuned
from pneumo.calibration.file import GivenCalibration, as_calibration
from pneumo.errors import InputError
from pneumo.pipeline import summary, tables
from pneumo.pipeline.cautions import cautions
from pneumo.pipeline.device import compare_device
from pneumo.pipeline.measurement import Measured, best, measure
from pneumo.pipeline.minutes import count_minutes
from pneumo.pipeline.orientation import facing, orient, turned
from pneumo.pipeline.result import Analysis
from pneumo.pipeline.settings import Settings
from pneumo.pipeline.shapes import describe_shapes
from pneumo.pipeline.source import calibrated_source, choose_signals, make_source, single
from pneumo.pipeline.stretches import marked_stretches
from pneumo.pipeline.tasks import task_at, task_table
from pneumo.pipeline.witnesses import call_witnesses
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
    names = choose_signals(roles, settings.signal, loaded)

    recorded = prepare(recording, roles, settings.cardiac_method)
    # A calibration was fitted to the channels as they were recorded.
    calibrated = calibrated_source(recorded, names[0], loaded) if loaded else None
    orientation = orient(recorded, calibrated if loaded and loaded.reference else None, settings)
    prepared = turned(recorded, orientation, settings.cardiac_method)
    belts = {role: prepared.raw[role] for role in roles if is_belt(role)}
    weighing = balance(belts)
    sources = (
        [facing(calibrated, prepared)]
        if calibrated
        else [make_source(prepared, name, weighing) for name in names]
    )
    witnesses = call_witnesses(prepared, weighing, sources, settings.apnea_s)

    tried = []
    for source in sources:
        tried.append(measure(source, prepared, witnesses, settings))
        if tried[-1].usable:
            break
    measured = best(tried)
    fused = () if settings.fusion == "sum" else [role for role in belts if role in witnesses]
    each_belt = [
        measure(single(prepared, role), prepared, {role: witnesses[role]}, settings)
        for role in fused
    ]
    minutes = count_minutes(prepared, measured, each_belt, settings)

    warnings = cautions(
        prepared, orientation, weighing, witnesses, measured, tried[0].source.name, loaded
    )
    # A night's witnesses are large, and the shapes need the room.
    del witnesses
    shapes = describe_shapes(measured)
    breaths = tables.breath_table(prepared, measured, weighing, shapes.indices)
    trend = tables.trend_table(prepared, measured, minutes, breaths)
    events = tables.event_table(prepared, measured, trend, settings.low_ventilation)
    tasks = marked_stretches(recording)
    device_pairs, device = compare_device(recording, measured)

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
    }
    return Analysis(
        breaths=breaths.assign(task=task_at(tasks, measured.breaths.peak_s)),
        trend=trend,
        events=events,
        summary=summary.plain(figures),
        recording=recording,
        raw=measured.source.raw,
        volume=measured.source.volume,
        flow=_still_in_apneas(measured),
        belts=belts,
        beats_s=measured.source.beats_s,
        cardiac=measured.source.cardiac,
        loop=shapes.loop,
        tidal_course=shapes.course,
        device_pairs=device_pairs,
        tasks=task_table(tasks, measured, breaths, prepared.postures, settings.baseline),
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

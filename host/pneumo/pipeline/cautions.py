"""What the reader of an analysis must be told."""

from collections.abc import Iterator

import numpy as np

from pneumo.analysis.airflow import find_pauses
from pneumo.analysis.breaths.rhythm import FASTEST_BPM, faster_rhythm_bpm
from pneumo.analysis.evidence import LONGEST_UNPROVED_S
from pneumo.analysis.quality.faults import BRIDGED_GAP_S
from pneumo.analysis.ventilation import WINDOW_S
from pneumo.calibration import Calibration
from pneumo.formats.channels.names import is_nasal_pressure
from pneumo.pipeline.channels import Channels
from pneumo.pipeline.failures import about_failures, when
from pneumo.pipeline.measurement import Measured
from pneumo.pipeline.orientation import Orientation
from pneumo.pipeline.shapes import LOWEST_SHAPE_HZ
from pneumo.pipeline.source import Source
from pneumo.preparation import LEAST_BEATS, LOWEST_ECG_HZ, LOWEST_HZ, Prepared
from pneumo.recording import Recording

NOTABLE_REJECTED_SHARE = 0.2
_JUDGED_S = 1800
_MOST_MINUTES = 0.7


def cautions(
    prepared: Prepared,
    channels: Channels,
    orientation: Orientation,
    measured: Measured,
    first_choice: str,
    calibration: Calibration | None,
) -> list[str]:
    """Return the reader's warnings first, then those of each stage, each once."""
    source = measured.source
    found = list(prepared.recording.warnings)
    served = [part.name for part, _ in measured.signal.parts]
    if first_choice not in served and not source.calibrated:
        found.append(f"{first_choice} shows little breathing, so {source.name} was analysed")
    found += _about_breathing(prepared, measured)
    found += about_failures(prepared, channels, measured) if len(measured.breaths) else ()
    found += orientation.warnings if measured.valid.any() else ()
    found += _about_speed(measured)
    found += _about_meaning(source)
    found += _about_channels(prepared, measured)
    found += _about_calibration(calibration, prepared.recording, measured) if calibration else ()
    return list(dict.fromkeys(found))


def _about_calibration(
    calibration: Calibration, recording: Recording, measured: Measured
) -> Iterator[str]:
    if calibration.synthetic and not recording.synthetic:
        yield "the calibration is of the synthetic subject, so its litres hold for no real person"
    for source, _ in measured.signal.parts:
        yield from source.calibrated.warnings if source.calibrated else ()
    if not measured.source.calibrated:
        yield "no calibrated sensor could be used, so the calibration was not applied"
    elif len(unknown := measured.signal.without_litres):
        yield f"no calibrated sensor could be used {when(unknown)}, so litres are unknown then"
    if measured.counted.total_s < measured.quality.duration_s / 2:
        tried = {role for source, _ in measured.signal.parts for role in source.roles}
        for name, sensor in calibration.sensors.items():
            if set(sensor.roles) <= set(recording.channels) - tried:
                signal = name if len(sensor.roles) > 1 else sensor.roles[0]
                yield f"{measured.source.name} shows little breathing; try --signal {signal}"


def _about_breathing(prepared: Prepared, measured: Measured) -> Iterator[str]:
    source, quality, count = measured.source, measured.quality, len(measured.breaths)
    rejected_s = quality.rejected_s()
    reasons = ", ".join(f"{name} {seconds:.0f} s" for name, seconds in rejected_s.items())
    if count == 0:
        yield f"no breaths were found in {source.name}: {_why_none(source, measured)}"
        return
    if not measured.findings.searched:
        yield f"too few valid breaths ({int(measured.valid.sum())}) to look for events"
    if quality.duration_s < WINDOW_S:
        yield f"the recording lasts {quality.duration_s:.0f} s; the trend needs {WINDOW_S:.0f} s"
    if (share := quality.rejected.total_s / quality.duration_s) > NOTABLE_REJECTED_SHARE:
        yield f"{share:.0%} of the time was rejected ({reasons})"
    if len(long := measured.findings.apneas.lasting(LONGEST_UNPROVED_S)):
        yield (
            f"the apnea at {long.start_s[0]:.0f} s lasts {long.duration_s[0]:.0f} s; the sensor "
            "still shows signs of life, but it may have slipped, so look at the signal"
        )
    if len(source.health.tips):
        yield (
            f"{source.name} clips throughout; breaths and rates hold, but amplitudes and minute "
            "volume are too low, and clipped breaths have no flow indices"
        )
    if len(changes_s := measured.gain_changes_s) and not any(prepared.postures.words):
        yield (
            f"the level or gain of {source.name} jumps, first at {changes_s[0]:.0f} s, and posture "
            "is not known; each jump starts a new baseline, and volumes across it cannot be "
            "compared"
        )


def _about_speed(measured: Measured) -> Iterator[str]:
    source = measured.source
    if source.sampled_hz < 0.98 * LOWEST_HZ:
        yield (
            f"at {source.sampled_hz:g} Hz, breathing above {30 * source.sampled_hz:.0f} a minute "
            "and the heartbeat alias to slower swings; events hold roughly, their types may not"
        )
    if rate_bpm := faster_rhythm_bpm(source.raw.values, source.raw.rate_hz):
        yield (
            f"{source.name} swings mostly at {rate_bpm:.0f} a minute, and the fastest breathing "
            f"sought is {FASTEST_BPM} a minute; if this is breathing, the results do not hold"
        )


def _about_meaning(source: Source) -> Iterator[str]:
    """Volume rests at the bottom of its range, and flow in the middle."""
    if source.calibrated or source.name == "thermistor":
        return
    signal = source.flow if source.name == "flow" else source.volume
    place = find_pauses(signal.values[: round(_JUDGED_S * signal.rate_hz)], signal.rate_hz)[2]
    if source.name != "flow":
        if np.mean(np.abs(place - 0.5) < 0.2) > _MOST_MINUTES:
            yield (
                f"{source.name} rests midway between its swings, as airflow does and volume does "
                "not; if it is airflow, name its column with --flow, or its timing is wrong"
            )
    elif is_nasal_pressure(signal.name, signal.unit):
        yield (
            "flow is nasal pressure, which grows about as the square of flow: rates, Ti, Te and "
            "events hold, but volumes, flows and the indices made of them are distorted"
        )
    elif np.mean(np.abs(place - 0.5) > 0.45) > _MOST_MINUTES:
        yield (
            "flow rests at one end of its swings, as volume does and airflow does not; if it is "
            "a volume, name its column with --ip"
        )


def _about_channels(prepared: Prepared, measured: Measured) -> Iterator[str]:
    source = measured.source
    if len(measured.signal.time_of(lambda one: one.name == "thermistor")):
        yield "a thermistor shows when air moves, but gives no volume and no shape of the breath"
    if bridged := sum(len(prepared.faults[role].bridged) for role in source.roles):
        yield f"gaps of up to {BRIDGED_GAP_S:g} s in {source.name} were bridged ({bridged} in all)"
    if short := len(source.health.short_gaps):
        yield (
            f"gaps in {source.name} that are much shorter than a breath cost no breath, but those "
            f"breaths have no flow indices ({short} gaps)"
        )
    if (sampled_hz := source.sampled_hz) < LOWEST_SHAPE_HZ:
        yield f"at {sampled_hz:g} Hz a breath has no usable shape, so flow indices are left out"
    ecg = prepared.recording.channels.get("ecg")
    if ecg is not None and len(prepared.beats_s) < LEAST_BEATS:
        if ecg.rate_hz < LOWEST_ECG_HZ:
            yield f"the ECG was not used: it has {ecg.rate_hz:g} Hz, and needs {LOWEST_ECG_HZ:g}"
        else:
            yield "the ECG was not used: it shows too few heartbeats"
    if source.cardiac is not None:
        yield from source.cardiac.warnings


def _why_none(source: Source, measured: Measured) -> str:
    duration_s = measured.quality.duration_s
    if not len(source.raw.values):
        return "it has no samples"
    if source.health.gap.total_s >= 0.9 * duration_s:
        return "its samples are missing"
    if (source.health.absent | source.health.clipped).total_s >= 0.9 * duration_s:
        return "it is flat, or its lead is off"
    if duration_s < 10:
        return f"the recording lasts only {duration_s:.3g} s"
    return f"it shows no breathing of up to {FASTEST_BPM} a minute"

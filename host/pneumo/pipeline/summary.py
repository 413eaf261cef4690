"""The figures of a whole recording, and of each posture. Rejected time is in none of them."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from pneumo.analysis.cardiac import CardiacResult
from pneumo.analysis.events.rules import CLEAR, NEAR_MISS
from pneumo.analysis.evidence import AIR_SENSORS, oxygen
from pneumo.analysis.filters import sample_at
from pneumo.analysis.posture import Postures
from pneumo.analysis.quality import Health
from pneumo.analysis.spans import Spans, spread_sum
from pneumo.arrays import Floats
from pneumo.calibration import Calibration
from pneumo.pipeline.measurement import Measured
from pneumo.pipeline.settings import Settings
from pneumo.pipeline.tables import BEAT_INTERVAL_S, beat_intervals_s
from pneumo.preparation import Prepared
from pneumo.recording import Recording, is_belt

# Under this much valid time, a count an hour says nothing.
LEAST_INDEX_S = 600.0
_CARDIAC_KEYS = ("method", "beats_from", "attenuation_db")
_OXYGEN_KEYS = ("mean_pct", "lowest_pct", "below_90_s", "desaturations_per_hour")
_BELT_KEYS = ["phase_angle_deg", "ribcage_share"]


def overall(recording: Recording, measured: Measured, breaths: pd.DataFrame) -> dict[str, Any]:
    source = measured.source
    quality, good = measured.quality, breaths[measured.valid]
    at_s, intervals_s = beat_intervals_s(source.beats_s)
    cardiac = source.cardiac
    return {
        "name": recording.name,
        "start_time": recording.start_time and recording.start_time.isoformat(),
        "synthetic": recording.synthetic,
        "duration_s": recording.duration_s,
        "valid_s": quality.valid.total_s,
        "valid_share": _ratio(quality.valid.total_s, quality.duration_s),
        "rejected_s": quality.rejected_s(),
        "signal": source.name,
        "unit": source.volume.unit,
        "calibrated": source.litres,
        "breaths": len(breaths),
        "valid_breaths": len(good),
        **_breathing(measured, breaths, Spans.of(0.0, quality.duration_s)),
        "heart_rate_bpm": _ratio(60.0, _mean(intervals_s[quality.valid.contains(at_s)])),
        "cardiac": cardiac and _cardiac(cardiac, measured),
        "belts": good[_BELT_KEYS].median().to_dict() if good[_BELT_KEYS[0]].notna().any() else None,
    }


def of_events(measured: Measured, events: pd.DataFrame) -> dict[str, Any]:
    valid = measured.quality.valid
    counts = {
        str(kind): count for kind, count in events["kind"].value_counts().sort_index().items()
    }
    durations_s = events.groupby("kind")["duration_s"].sum()
    apneas = measured.findings.apneas
    none_s = 0.0 if measured.findings.searched else math.nan
    return {
        "counts": counts,
        "per_hour": {kind: _per_hour(count, valid) for kind, count in counts.items()},
        **count_events(measured, valid),
        "longest_apnea_s": apneas.duration_s.max() if len(apneas) else None,
        "periodic_breathing_s": durations_s.get("periodic_breathing", none_s),
        "low_ventilation_s": durations_s.get("low_ventilation", none_s),
        "events_per_hour_range": _range_per_hour(measured),
    }


def _range_per_hour(measured: Measured) -> tuple[float, ...] | None:
    """Count the clear events alone, and all events with the near misses."""
    falls, valid = measured.findings.falls, measured.quality.valid
    if not measured.findings.searched or valid.total_s < LEAST_INDEX_S:
        return None
    middle_s = falls[["start_s", "end_s"]].to_numpy(np.float64).mean(axis=1)
    confidence = falls["confidence"].to_numpy(np.float64)[valid.contains(middle_s)]
    return tuple(_per_hour(int(np.sum(confidence >= least)), valid) for least in (CLEAR, NEAR_MISS))


def usable_shares(prepared: Prepared, health: Mapping[str, Health]) -> dict[str, float]:
    """Return for each role the share of the recording in which it could be used."""
    recording = prepared.recording
    whole, shares = Spans.of(0.0, recording.duration_s), {}
    for role, channel in recording.channels.items():
        if role in health:
            usable = whole - health[role].unusable
        elif role == "ecg":
            at_s, intervals_s = beat_intervals_s(prepared.beats_s)
            usable = Spans.of(at_s - intervals_s, at_s, bridge_s=BEAT_INTERVAL_S[1])
        elif role == "spo2":
            saturation = oxygen.saturation_pct(channel)
            usable = Spans.of(0.0, len(saturation)) - oxygen.probe_off(saturation)
        elif role in ("ip", *AIR_SENSORS) or is_belt(role):
            usable = Spans.of()  # It is sampled too slowly.
        else:
            usable = Spans.where(~np.isnan(channel.values), channel.rate_hz)
        shares[role] = _ratio((usable & whole).total_s, whole.total_s)
    return shares


def of_oxygen(recording: Recording) -> dict[str, float] | None:
    """Return the figures of oxygen saturation, over the time in which the probe was on."""
    if "spo2" not in recording.channels:
        return None
    saturation = oxygen.saturation_pct(recording.channels["spo2"])
    on = Spans.of(0.0, len(saturation)) - oxygen.probe_off(saturation)
    readings = saturation[~np.isnan(saturation)]
    if not len(readings):
        return dict.fromkeys(_OXYGEN_KEYS, math.nan)
    figures = (
        readings.mean(),
        readings.min(),
        on.total_s * np.mean(readings < 90),
        _per_hour(int(np.sum(oxygen.find_dips(saturation)[1] >= oxygen.DESATURATION_PCT)), on),
    )
    return dict(zip(_OXYGEN_KEYS, figures, strict=True))


def by_posture(postures: Postures, measured: Measured, breaths: pd.DataFrame) -> dict[str, Any]:
    result = {}
    for word in dict.fromkeys(filter(None, postures.words)):
        held = postures.spans(word)
        valid = held & measured.quality.valid
        result[word] = {
            "duration_s": held.total_s,
            "valid_s": valid.total_s,
            **_breathing(measured, breaths, held),
            **count_events(measured, valid),
        }
    return result


def of_settings(settings: Settings, calibration: Calibration | None) -> dict[str, Any]:
    described = calibration and f"{calibration.method}, {calibration.date:%Y-%m-%d}"
    return {**asdict(settings), "calibration": described}


def plain(value: Any) -> Any:
    """Return a value as JSON can hold it: Python's own types, and None for what is not finite."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _cardiac(cardiac: CardiacResult, measured: Measured) -> dict[str, Any]:
    """`wave_share` is the height of the wave that was removed, as a share of the median breath."""
    raw, good = measured.source.raw, measured.valid
    times_s = np.array([measured.breaths.onset_s[good], measured.breaths.peak_s[good]])
    share = math.nan
    if good.any() and cardiac.waveforms.size:
        onset, peak = sample_at(cardiac.cleaned, times_s * raw.rate_hz)
        rises = np.abs(peak - onset)
        share = _ratio(np.ptp(cardiac.waveforms, axis=1).mean(), np.median(np.nan_to_num(rises)))
    return {**{name: getattr(cardiac, name) for name in _CARDIAC_KEYS}, "wave_share": share}


def _breathing(measured: Measured, breaths: pd.DataFrame, within: Spans) -> dict[str, float]:
    """The rate is that of the breaths themselves; the minute volume counts apneas too."""
    cycles = measured.cycles
    inside = within.contains(cycles.peak_s)
    # A clipped breath has lost its depth but not its timing.
    timed = inside & (measured.valid | (breaths["reason"] == "clipped").to_numpy())
    # Peaks are sharper than onsets, and the ends of a recording do not cut them short.
    follows = timed[1:] & timed[:-1] & (cycles.end_s[:-1] == cycles.onset_s[1:])
    periods_s = np.diff(cycles.peak_s)[follows]
    volumes_ml = breaths["tidal_volume_ml"].to_numpy()
    known = measured.valid & ~np.isnan(volumes_ml)
    counted = (measured.counted & within) - measured.unknown_time(volumes_ml)
    total_ml = spread_sum(
        cycles.onset_s[known], cycles.end_s[known], volumes_ml[known], within.start_s, within.end_s
    ).sum()
    return {
        "rate_bpm": _ratio(60.0, _mean(periods_s)),
        "tidal_volume_ml": _mean(volumes_ml[inside & known]),
        "minute_volume_l_min": _ratio(0.06 * total_ml, counted.total_s)
        if known.any()
        else math.nan,
    }


def count_events(measured: Measured, valid: Spans) -> dict[str, float]:
    # With no breathing to compare with, no event could have been found.
    watched = measured.findings.searched and len(valid)
    apneas, hypopneas = (
        int(valid.contains((spans.start_s + spans.end_s) / 2).sum()) if watched else math.nan
        for spans in (measured.findings.apneas, measured.findings.hypopneas)
    )
    return {
        "apneas": apneas,
        "hypopneas": hypopneas,
        "apneas_per_hour": _per_hour(apneas, valid),
        "hypopneas_per_hour": _per_hour(hypopneas, valid),
        "events_per_hour": _per_hour(apneas + hypopneas, valid),
    }


def _per_hour(count: float, valid: Spans) -> float:
    return 3600.0 * count / valid.total_s if valid.total_s >= LEAST_INDEX_S else math.nan


def _mean(values: Floats) -> float:
    return float(values.mean()) if len(values) else math.nan


def _ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom > 0 else math.nan

"""The tables of breaths, trend and events."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pneumo.analysis.belts import phase_and_share
from pneumo.analysis.events import low_ventilation
from pneumo.analysis.evidence.oxygen import BELIEVABLE_PCT
from pneumo.analysis.quality import Health
from pneumo.analysis.spans import Spans
from pneumo.analysis.ventilation import WINDOW_S
from pneumo.arrays import Floats
from pneumo.pipeline.measurement import Measured
from pneumo.pipeline.minutes import Minutes
from pneumo.pipeline.result import BREATH_COLUMNS, EVENT_COLUMNS, TREND_COLUMNS
from pneumo.preparation import Prepared
from pneumo.recording import Channel, Event, Recording

# Intervals outside these limits span a missed or a false beat.
BEAT_INTERVAL_S = (0.24, 2.4)


def breath_table(
    prepared: Prepared, health: Mapping[str, Health], measured: Measured, indices: pd.DataFrame
) -> pd.DataFrame:
    breaths, count = measured.breaths, len(measured.breaths)
    angle_deg = share = np.full(count, np.nan)
    if {"thorax", "abdomen"} <= set(health):
        thorax, abdomen = prepared.raw["thorax"], prepared.raw["abdomen"]
        usable = ~measured.touched_by((health["thorax"] | health["abdomen"]).lost)
        both = phase_and_share(thorax, abdomen, breaths)
        angle_deg, share = np.where(usable, both, np.nan)
        if thorax.unit != abdomen.unit:
            share = np.full(count, np.nan)
    unmeasured = measured.touched_by(measured.signal.without_litres)
    table = indices.assign(
        onset_s=breaths.onset_s,
        peak_s=breaths.peak_s,
        end_s=breaths.end_s,
        amplitude=np.where(unmeasured, np.nan, breaths.amplitude),
        tidal_volume_ml=measured.tidal_volume_ml,
        valid=measured.valid.astype(np.int64),
        reason=np.where(
            measured.valid, "", measured.quality.reason(breaths.onset_s, breaths.end_s)
        ),
        clipped=measured.touched_by(measured.source.plateaus).astype(np.int64),
        posture=prepared.postures.at(breaths.peak_s),
        phase_angle_deg=angle_deg,
        ribcage_share=share,
    )
    return table[[*BREATH_COLUMNS, *(name for name in indices if name not in BREATH_COLUMNS)]]


def trend_table(
    prepared: Prepared, measured: Measured, minutes: Minutes, breaths: pd.DataFrame
) -> pd.DataFrame:
    time_s, rate_bpm = minutes.time_s, minutes.rate_bpm
    valid = measured.quality.valid_minutes(time_s) & ~np.isnan(rate_bpm)
    good = breaths[measured.valid]
    at_s, intervals_s = beat_intervals_s(measured.source.beats_s)
    columns = {
        "time_s": time_s,
        "rate_bpm": rate_bpm,
        "minute_volume_relative": minutes.relative,
        "minute_volume_l_min": minutes.l_min,
        "valid": valid.astype(np.int64),
        "quality": measured.quality.share(time_s),
        "reason": np.where(valid, "", measured.quality.reason(time_s - WINDOW_S, time_s)),
        "posture": prepared.postures.at(time_s - WINDOW_S / 2),
        "heart_rate_bpm": 60.0 / _minute_means(at_s, intervals_s, time_s),
        "movement_g": _channel_means(prepared.movement, time_s),
        "spo2_pct": _channel_means(prepared.recording.channels.get("spo2"), time_s, BELIEVABLE_PCT),
    }
    for name in ("phase_angle_deg", "ribcage_share"):
        columns[name] = _minute_means(good["peak_s"].to_numpy(), good[name].to_numpy(), time_s)
    return pd.DataFrame(columns)[list(TREND_COLUMNS)]


def event_table(
    prepared: Prepared, measured: Measured, minutes: Minutes, low_share: float
) -> pd.DataFrame:
    postures, found = prepared.postures, measured.findings.found
    low = low_ventilation(minutes.time_s, minutes.between_events, low_share)
    confidence = {
        Event(row["start_s"], row["end_s"], row["kind"], detail=row["detail"]): row["confidence"]
        for row in found.to_dict("records")
    }
    ordered = sorted(
        [
            *confidence,
            *measured.findings.patterns,
            *measured.quality.events(),
            *_other_gaps(prepared, measured),
            *postures.events(),
            *low.events("low_ventilation"),
        ]
    )
    start_s, end_s = np.reshape([(e.start_s, e.end_s) for e in ordered], (-1, 2)).T
    columns = {
        "start_s": start_s,
        "end_s": end_s,
        "kind": np.array([event.kind for event in ordered], str),
        "duration_s": end_s - start_s,
        "posture": postures.at((start_s + end_s) / 2),
        "detail": np.array([event.detail for event in ordered], str),
        "confidence": np.array([confidence.get(event, np.nan) for event in ordered], float),
    }
    return pd.DataFrame(columns)[list(EVENT_COLUMNS)]


def health_table(recording: Recording, health: Mapping[str, Health]) -> pd.DataFrame:
    """Return a row for each stretch in which a channel keeps one state."""
    rows = [
        (role, *span, state)
        for role, own in health.items()
        for state, spans in own.states(recording.duration_s).items()
        for span in spans
    ]
    return pd.DataFrame(sorted(rows), columns=["role", "start_s", "end_s", "state"])


def beat_intervals_s(beats_s: Floats) -> tuple[Floats, Floats]:
    """Return the time and length of each believable interval between beats."""
    intervals_s = np.diff(beats_s)
    real = (intervals_s > BEAT_INTERVAL_S[0]) & (intervals_s < BEAT_INTERVAL_S[1])
    return beats_s[1:][real], intervals_s[real]


def _other_gaps(prepared: Prepared, measured: Measured) -> list[Event]:
    """Return the recorder's gaps that reject no time: in other channels, or of unknown length."""
    reported = [event for event in prepared.recording.events if event.kind == "gap"]
    health = measured.source.health
    own = (health.gap | health.short_gaps) & Spans.of(0.0, measured.quality.duration_s)
    elsewhere = Spans.of_events(reported)
    moments_s = {gap.start_s for gap in reported if gap.end_s <= gap.start_s}
    return [
        *elsewhere[~elsewhere.touches(own)].events("gap", "breaths kept"),
        *(Event(time_s, time_s, "gap", detail="length unknown") for time_s in moments_s),
    ]


def _channel_means(
    channel: Channel | None, time_s: Floats, limits: tuple[float, float] = (0, np.inf)
) -> Floats:
    if channel is None:
        return np.full(len(time_s), np.nan)
    step = max(1, int(channel.rate_hz))
    values = channel.values[::step]
    values = np.where((values >= limits[0]) & (values <= limits[1]), values, np.nan)
    return _minute_means(np.arange(len(values)) * step / channel.rate_hz, values, time_s)


def _minute_means(at_s: Floats, values: Floats, time_s: Floats) -> Floats:
    known = ~np.isnan(values)
    first, last = np.searchsorted(at_s[known], [time_s - WINDOW_S, time_s])
    total = np.cumsum(np.r_[0.0, values[known]])
    return np.asarray((total[last] - total[first]) / np.where(last > first, last - first, np.nan))

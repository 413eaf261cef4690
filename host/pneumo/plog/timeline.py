"""From a log to a Recording: physical units, one time base, and the board's own findings."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pneumo import mirror
from pneumo.arrays import Floats
from pneumo.errors import InputError
from pneumo.plog import aligning, power, scales
from pneumo.plog.clocks import Clock, beat_times_s, fit_clock
from pneumo.plog.log import Log, Segment, Stream, read_log
from pneumo.plog.replay import replay_posture, result_rows
from pneumo.recording import ROLES, Breaths, Channel, Event, Mark, Recording
from pneumo_shared import calibration, logformat
from pneumo_shared.postures import POSTURES
from pneumo_shared.streams import ACCELERATION

_ORDINARY_ENDS = ("interrupted", "stopped", "restarted", "stream ended")
_MOST_FAULTS = 8


@dataclass(frozen=True, eq=False)
class DeviceBreaths(Breaths):
    """The breaths that a board counted. `volume_ml` is NaN where it had no calibration."""

    volume_ml: Floats


def read_recording(path: str | PathLike[str]) -> Recording:
    log = read_log(path)
    try:
        return replace(to_recording(log), name=Path(path).name)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def to_recording(log: Log) -> Recording:
    streams = {name: stream for name, stream in log.streams.items() if name in ROLES}
    clocks = {
        name: fit_clock(stream, log.streams.get(stream.info.clock or ""))
        for name, stream in streams.items()
    }
    duration_s = _duration_s(log, streams, clocks)
    # A sensor that never gave a sample is left out, unless that would leave nothing at all.
    kept = [name for name, stream in streams.items() if stream.segments] or list(streams)
    channels = {name: _channel(streams[name], clocks[name], duration_s) for name in kept}
    if ACCELERATION[0] in channels:
        channels["posture"] = _posture(log, clocks[ACCELERATION[0]], duration_s)
    events = [
        event
        for name, stream in streams.items()
        if name not in ACCELERATION
        for event in _events(log, stream, clocks[name], duration_s)
    ]
    marks = [note for note in log.notes if note.kind == logformat.NOTE_MARK]
    marks.sort(key=lambda note: note.time_ms)  # A stream repeats those of blocks that were lost.
    return Recording(
        channels,
        beats_s=_beats_s(log, clocks, duration_s),
        events=tuple(sorted(events)),
        marks=tuple(Mark(note.time_ms / 1000, note.text) for note in marks),
        device_breaths=_device_breaths(log, clocks, channels),
        start_time=power.start_time(log),
        synthetic=log.header.synthetic,
        warnings=(*log.warnings, *power.warnings(log), *_board_warnings(log, streams)),
        metadata=_metadata(log, streams, clocks),
    )


def _duration_s(log: Log, streams: dict[str, Stream], clocks: dict[str, Clock]) -> float:
    """End where the first of the running streams ends: they differ by their delays."""
    end_s = log.end_ms / 1000
    if log.end_reason is None and log.lost_ms[-1][1] > log.end_ms:
        return log.lost_ms[-1][1] / 1000
    ends_s = [
        float(clocks[name].time_s(stream.segments[-1].end))
        for name, stream in streams.items()
        if stream.segments and name not in ACCELERATION
    ]
    return max(min([end_s, *(s for s in ends_s if s > end_s - aligning.END_SLACK_S)]), 0.0)


def _channel(stream: Stream, clock: Clock, duration_s: float) -> Channel:
    info = stream.info
    order = 0 if info.name in ACCELERATION else 3
    codes = aligning.resample(list(aligning.usable_pieces(stream)), clock, duration_s, order)
    name = f"{info.sensor} {info.name}"
    return Channel(scales.to_physical(info, codes), info.rate_hz, scales.unit_of(info), name)


def _events(log: Log, stream: Stream, clock: Clock, duration_s: float) -> list[Event]:
    gaps = aligning.gap_events(stream, clock, duration_s)
    if log.end_reason is None and not any(gap.end_s == duration_s for gap in gaps):
        # Nothing tells how much came after the cut, so this gap has no length.
        gaps.append(Event(duration_s, duration_s, "gap", stream.info.name, "the log is cut short"))
    return gaps + aligning.flag_events(stream, clock)


def _posture(log: Log, clock: Clock, duration_s: float) -> Channel:
    """Replay the posture rather than read it, because a lost block may have held a change."""
    segments = log.streams[ACCELERATION[0]].segments
    rows = replay_posture(log, [segment.first for segment in segments])
    codes = np.concatenate(([0], rows[:, 1]))
    pieces = [
        Segment(
            piece.first, codes[np.searchsorted(rows[:, 0], range(piece.first, piece.end), "right")]
        )
        for piece in segments
    ]
    values = aligning.resample(pieces, clock, duration_s, order=0)
    known = np.where(values > 0, values - 1, np.nan)
    return Channel(known, clock.rate_hz, name="lis3dh posture", labels=POSTURES[1:])


def _beats_s(log: Log, clocks: dict[str, Clock], duration_s: float) -> Floats | None:
    if not len(log.tables.get("beats", ())) or "ip" not in clocks:
        return None
    header = log.header
    rows = log.tables["beats"]
    beats_s = beat_times_s(rows, header.beat_tick_hz, clocks["ip"].drift, header.beat_delay_s)
    return beats_s[(beats_s >= 0) & (beats_s < duration_s)]


def _device_breaths(
    log: Log, clocks: dict[str, Clock], channels: dict[str, Channel]
) -> dict[str, Breaths]:
    found: dict[str, Breaths] = {}
    for name in log.streams:
        like = "thorax" if name == "sum" else name
        if f"{name}.breaths" not in log.tables or like not in channels:
            continue
        rows = result_rows(log, f"{name}.breaths")
        values = channels[like].values
        level = float(np.nanmean(values)) if np.isfinite(values).any() else np.nan
        amplitude = rows[:, 4].astype(np.float64) * scales.step_at(log.streams[like].info, level)
        times_s = [clocks[like].time_s(at) for at in mirror.breath_positions(rows)]
        kept = times_s[1] >= 0
        onset_s, peak_s, end_s = (np.maximum(time_s[kept], 0) for time_s in times_s)
        volume_ml = np.where(rows[:, 5] > 0, rows[:, 5], np.nan)
        found[name] = DeviceBreaths(onset_s, peak_s, end_s, amplitude[kept], volume_ml[kept])
    return found


def _board_warnings(log: Log, streams: dict[str, Stream]) -> list[str]:
    faults = [note for note in log.notes if note.kind == logformat.NOTE_FAULT]
    warnings = [
        f"at {n.time_ms / 1000:.0f} s the board said: {n.text}" for n in faults[:_MOST_FAULTS]
    ]
    if len(faults) > _MOST_FAULTS:
        warnings.append(f"the board gave {len(faults) - _MOST_FAULTS} more such notices")
    if log.end_reason not in (None, *_ORDINARY_ENDS):
        warnings.append(f"the board ended the log: {log.end_reason}")
    if "heard" in log.tables and calibration.predates_canceller(log.header.calibration):
        warnings.append(
            "the board's calibration allows for a cardiac wave that this firmware takes out, so "
            "the board's own millilitres may be off; load the calibration again with pneumo flash"
        )
    for name, stream in streams.items():
        if not stream.segments and name not in ACCELERATION[1:]:
            warnings.append(f"the log holds no {name} samples from the {stream.info.sensor}")
        if count := aligning.count_flagged(stream, logformat.BAD_AMPLITUDE):
            warnings.append(f"the {name} belt's amplitude was out of range in {count} samples")
    return warnings


def _metadata(log: Log, streams: dict[str, Stream], clocks: dict[str, Clock]) -> dict[str, Any]:
    header = log.header
    held = sum(aligning.count_flagged(stream, logformat.HELD) for stream in streams.values())
    drifts = {
        f"{streams[name].info.sensor}_clock_ppm": round(-clock.drift / (1 + clock.drift) * 1e6, 1)
        for name, clock in clocks.items()
        if clock.drift and name != "ecg"
    }
    return {
        "format": "plog",
        "firmware": header.firmware,
        "detector_version": header.detector,
        "board": header.config.get("board"),
        "virtual": header.virtual,
        "note": header.config.get("note"),
        "held_samples": held,
        **drifts,
        **power.metadata(log),
        "config": header.config,
    }

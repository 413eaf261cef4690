"""Rate and minute volume, minute by minute."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pneumo.analysis import mantyla, ventilation
from pneumo.analysis.posture import Postures
from pneumo.analysis.spans import Spans
from pneumo.analysis.ventilation import WINDOW_S
from pneumo.arrays import Floats
from pneumo.errors import InputError
from pneumo.pipeline.measurement import Measured
from pneumo.pipeline.settings import Settings
from pneumo.preparation import Prepared
from pneumo.recording import Breaths


@dataclass(frozen=True, eq=False)
class Minutes:
    """Each value covers the minute before its time. `relative` is a share of the baseline.

    `between_events` is the same for the time outside apneas and hypopneas, NaN if not valid.
    """

    time_s: Floats
    rate_bpm: Floats
    relative: Floats
    l_min: Floats
    between_events: Floats


def count_minutes(
    prepared: Prepared, measured: Measured, each_belt: Sequence[Measured], settings: Settings
) -> Minutes:
    """`each_belt` is needed only where the settings fuse the belts' own minute volumes."""
    time_s = ventilation.trend_times_s(prepared.recording.duration_s)
    method, source, postures = settings.minute_volume_method, measured.source, prepared.postures
    shares = _shares(measured, postures, settings)
    if settings.fusion == "sum":
        relative = _per_minute(measured, shares, time_s, method)
    elif not each_belt:
        raise InputError(f"{settings.fusion} fusion needs belts, and the recording has none")
    else:
        curves = [
            _per_minute(belt, _shares(belt, postures, settings), time_s, method)
            for belt in each_belt
        ]
        valid = [belt.quality.valid_minutes(time_s) for belt in each_belt]
        relative = mantyla.fuse(list(np.where(valid, curves, np.nan)), settings.fusion)
    l_min = np.full(len(time_s), np.nan)
    if source.litres:
        own_l = measured.tidal_volume_ml / 1000
        volumes_l = own_l if method == "default" else _expired(measured) + 0 * own_l
        l_min = _per_minute(measured, volumes_l, time_s, method)
    rate_bpm = _per_minute(measured, np.ones(len(measured.breaths)), time_s, "default")
    return Minutes(time_s, rate_bpm, relative, l_min, _between_events(measured, shares, time_s))


def baselines(measured: Measured, postures: Postures, method: str) -> Floats:
    """Return for each breath the baseline minute volume. A thermistor has none.

    Each signal has its own, and a new one after each change of posture or of gain.
    """
    peak_s, collapsed = measured.breaths.peak_s, measured.source.collapsed
    names = measured.signal.names_at(peak_s)
    usable, cycles = measured.valid & (names != "thermistor"), measured.cycles
    if method == "start":
        usable &= ~measured.findings.hypopneas.contains(peak_s)
    else:
        # Deep breaths make up for an apnea, and without its time would set too high a baseline.
        next_s = np.append(cycles.onset_s[1:], cycles.end_s[-1:])
        paused_s = np.minimum(measured.findings.apneas.overlap_s(cycles.end_s, next_s), WINDOW_S)
        cycles = replace(cycles, end_s=cycles.end_s + paused_s)
    changes_s = np.sort(np.r_[postures.changes_s, measured.gain_changes_s])
    keys = np.column_stack(
        [
            np.searchsorted(changes_s, peak_s, "right"),
            np.unique(names, return_inverse=True)[1],
            collapsed.contains(peak_s),
        ]
    )
    stretch = np.ravel_multi_index(tuple(keys.T), keys.max(axis=0, initial=0) + 1)
    return ventilation.baselines(cycles, stretch, usable, method)


def _shares(measured: Measured, postures: Postures, settings: Settings) -> Floats:
    """Return each breath's volume as a share of the baseline minute volume."""
    default = settings.minute_volume_method == "default"
    volumes = measured.breaths.amplitude if default else _expired(measured)
    return volumes / baselines(measured, postures, settings.baseline)


def _between_events(measured: Measured, shares: Floats, time_s: Floats) -> Floats:
    cycles, events = measured.cycles, measured.findings.disturbed
    chosen = measured.valid & ~np.isnan(shares) & ~events.contains(cycles.peak_s)
    own = ventilation.select(cycles, chosen)
    relative = ventilation.per_minute(own, shares[chosen], time_s, Spans.of(own.onset_s, own.end_s))
    return np.where(measured.quality.valid_minutes(time_s), relative, np.nan)


def _expired(measured: Measured) -> Floats:
    """Return each breath's expired volume, which is what Mäntylä adds up."""
    volume, breaths = measured.source.volume, measured.breaths
    if not len(breaths):
        return breaths.amplitude
    known = ~np.isnan(volume.values)
    times_s = np.array([breaths.peak_s, breaths.end_s])
    peak, end = np.interp(times_s, volume.time_s[known], volume.values[known])
    return np.asarray(peak - end)


def _per_minute(measured: Measured, amounts: Floats, time_s: Floats, method: str) -> Floats:
    """Add up an amount a breath over the minute before each time.

    A valid minute is made of its valid time alone. Any other is given as the signal has it,
    artefact included, so that what rejecting it gains can be seen.
    """
    cycles, counted = measured.cycles, measured.counted
    breaths = Breaths(cycles.onset_s, cycles.peak_s, cycles.end_s, amounts)
    known = ~np.isnan(amounts)
    unknown = measured.unknown_time(amounts)
    everything = counted | Spans.of(cycles.onset_s, cycles.end_s)
    clean, as_is = (
        ventilation.minute_volume(
            ventilation.select(breaths, chosen), time_s, method, measured=spans - unknown
        )
        for chosen, spans in ((known & measured.valid, counted), (known, everything))
    )
    return np.where(measured.quality.valid_minutes(time_s), clean, as_is)

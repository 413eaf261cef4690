"""An analysis beside a spirometer: sample by sample, breath by breath and minute by minute."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pneumo.agreement.measures import Pairs
from pneumo.analysis import tidal, ventilation
from pneumo.analysis.posture import Postures, find_postures
from pneumo.analysis.quality import REASONS
from pneumo.analysis.spans import Spans
from pneumo.arrays import Bools, Floats, Ints
from pneumo.calibration import channel_checks
from pneumo.calibration.posture_stretches import pair_breaths, samples_at
from pneumo.calibration.reference.spirometer import Reference
from pneumo.errors import InputError
from pneumo.pipeline import Analysis
from pneumo.recording import Breaths

SHAPE_INDICES = ("tptef_te", "vptef_ve")
# A percentage of next to nothing, as in a long apnea, would swamp the mean.
_LEAST_MINUTE_SHARE = 0.1
# The two sides place a breath's edges a little apart.
_WHOLE_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class Minutes:
    """The trend's rows that the reference covers, valid or not.

    Minute volumes are in L/min, but with no calibration the estimate is relative.
    """

    time_s: Floats
    estimate: Floats
    reference: Floats
    quality: Floats
    valid: Bools
    posture: NDArray[np.str_]


@dataclass(frozen=True, eq=False)
class Paired:
    """`overlap` is the time that both cover, and `scored` is that without rejected time.

    `breath_samples` are the onsets and ends of the reference's breaths in scored time, and
    `loops` the estimated and the reference's mean flow-volume loop. `quantities` compares minute
    volume and rate with the spirometer's whole minute, and `scored_minutes` with its scored time.
    """

    analysis: Analysis
    reference: Reference
    postures: Postures
    overlap: Spans
    scored: Spans
    flow: Pairs
    breath_samples: tuple[Ints, Ints]
    quantities: dict[str, Pairs]
    minutes: Minutes
    loops: tuple[tidal.Loop, tidal.Loop] | None
    scored_minutes: dict[str, Pairs]
    matched_breaths: int

    @property
    def litres(self) -> bool:
        return bool(self.analysis.summary["calibrated"])


def pair_up(analysis: Analysis, reference: Reference, span: Spans) -> Paired:
    rate_hz, count = analysis.flow.rate_hz, len(reference.flow)
    overlap = Spans.where(~np.isnan(reference.flow), rate_hz) & span
    bad = analysis.events[analysis.events["kind"].isin(REASONS)]
    missing = Spans.where(np.isnan(analysis.flow.values), rate_hz)
    invalid = analysis.breaths[analysis.breaths["valid"] == 0]
    rejected = Spans.of(bad["start_s"], bad["end_s"]) | Spans.of(
        invalid["onset_s"], invalid["end_s"]
    )
    scored = overlap - rejected - missing
    samples = scored.mask(count, rate_hz)
    true = reference.breaths
    scored_share = scored.overlap_s(true.onset_s, true.end_s) / (true.end_s - true.onset_s)
    whole = (scored_share >= _WHOLE_SHARE) & (reference.tidal_volume_l > 0)
    if whole.sum() < channel_checks.LEAST_BREATHS:
        raise InputError(
            f"too short to compare: valid signal and the reference share {scored.total_s:.0f} s "
            f"with {whole.sum()} whole breaths"
        )
    onsets, ends = (samples_at(t[whole], rate_hz, count) for t in (true.onset_s, true.end_s))
    flow = Pairs.of(
        analysis.flow.time_s, analysis.flow.values, np.where(samples, reference.flow, np.nan)
    )
    by_breath, loops, matched = _by_breath(analysis, reference, whole)
    postures = find_postures(analysis.recording)
    minutes, by_minute, scored_minutes = _by_minute(
        analysis, reference, overlap, scored, whole, postures
    )
    if not len(by_minute["minute_volume_l_min" if analysis.summary["calibrated"] else "rate_bpm"]):
        covered = overlap.overlap_s(true.onset_s, true.end_s) / (true.end_s - true.onset_s)
        by_minute = _over_all(analysis, reference, scored, whole | (covered >= _WHOLE_SHARE))
        scored_minutes = _over_all(analysis, reference, scored, whole)
    quantities = {"tidal_volume_ml": by_breath.pop("tidal_volume_ml"), **by_minute, **by_breath}
    return Paired(
        analysis,
        reference,
        postures,
        overlap,
        scored,
        flow,
        (onsets, ends),
        quantities,
        minutes,
        loops,
        scored_minutes,
        matched,
    )


def _own_breaths(analysis: Analysis) -> Breaths:
    """Return the analysis's valid breaths, with litres as their amplitude."""
    rows = analysis.breaths[analysis.breaths["valid"] == 1]
    onset_s, peak_s, end_s, volume_ml = (
        rows[name].to_numpy(np.float64)
        for name in ("onset_s", "peak_s", "end_s", "tidal_volume_ml")
    )
    return Breaths(onset_s, peak_s, end_s, volume_ml / 1000)


def true_breaths(reference: Reference) -> Breaths:
    found = reference.breaths
    return Breaths(
        found.onset_s, found.peak_s, found.end_s, np.nan_to_num(reference.tidal_volume_l)
    )


def _by_breath(
    analysis: Analysis, reference: Reference, whole: Bools
) -> tuple[dict[str, Pairs], tuple[tidal.Loop, tidal.Loop] | None, int]:
    rate_hz = analysis.volume.rate_hz
    own, true = _own_breaths(analysis), ventilation.select(true_breaths(reference), whole)
    own_index, true_index = pair_breaths(own.peak_s, true)
    own = ventilation.select(own, np.isin(np.arange(len(own)), own_index))
    true = ventilation.select(true, np.isin(np.arange(len(true)), true_index))
    pairs = {"tidal_volume_ml": Pairs.of(true.peak_s, 1000 * own.amplitude, 1000 * true.amplitude)}
    rows = analysis.breaths[analysis.breaths["valid"] == 1].iloc[own_index]
    indices = tidal.tidal_indices(reference.volume, rate_hz, true)
    for name in SHAPE_INDICES:
        pairs[name] = Pairs.of(
            true.peak_s, *(x[name].to_numpy(np.float64) for x in (rows, indices))
        )
    sides = (analysis.volume.values, rate_hz, own), (reference.volume, rate_hz, true)
    alike = tidal.similar_breaths(*sides[0]) & tidal.similar_breaths(*sides[1])
    own_loop, true_loop = (tidal.average_loop(*side, alike) for side in sides)
    return pairs, (own_loop, true_loop) if own_loop and true_loop else None, len(true)


def _by_minute(
    analysis: Analysis,
    reference: Reference,
    overlap: Spans,
    scored: Spans,
    whole: Bools,
    postures: Postures,
) -> tuple[Minutes, dict[str, Pairs], dict[str, Pairs]]:
    """Measure the reference over each of the trend's minutes: whole, and in scored time alone.

    A valid minute claims to be the subject's minute volume, whatever was breathed while the
    signal was rejected, so the whole minute is the test that counts.
    """
    time_s = analysis.trend["time_s"].to_numpy(np.float64)
    covered_s = overlap.overlap_s(time_s - ventilation.WINDOW_S, time_s)
    rows = analysis.trend[covered_s >= 0.98 * ventilation.WINDOW_S]
    time_s, estimate, rate_bpm, quality = (
        rows[name].to_numpy(np.float64)
        for name in ("time_s", "minute_volume_l_min", "rate_bpm", "quality")
    )
    breaths = ventilation.cycles(
        true_breaths(reference), Spans.where(np.isnan(reference.flow), analysis.flow.rate_hz)
    )
    measured = overlap & Spans.of(breaths.onset_s[0], breaths.end_s[-1])
    true_l, true_bpm = (
        ventilation.per_minute(breaths, amounts, time_s, measured)
        for amounts in (breaths.amplitude, np.ones(len(breaths)))
    )
    kept = ventilation.select(breaths, whole)
    pauses = Spans.of(kept.end_s[:-1], kept.onset_s[1:])
    counted = Spans.of(kept.onset_s, kept.end_s) | pauses[~pauses.touches(pauses - scored)]
    windows = time_s - ventilation.WINDOW_S, time_s
    alike = counted.overlap_s(*windows) >= _WHOLE_SHARE * scored.overlap_s(*windows)
    kept_l, kept_bpm = (
        np.where(alike, ventilation.per_minute(kept, amounts, time_s, counted), np.nan)
        for amounts in (kept.amplitude, np.ones(len(kept)))
    )
    valid = rows["valid"].to_numpy() == 1
    usual = 60 * kept.amplitude.sum() / (kept.end_s - kept.onset_s).sum()

    def against(volume_l: Floats, breaths_bpm: Floats) -> dict[str, Pairs]:
        breathing = valid & (volume_l > _LEAST_MINUTE_SHARE * usual)
        return {
            "minute_volume_l_min": Pairs.of(
                time_s, np.where(breathing, estimate, np.nan), volume_l
            ),
            "rate_bpm": Pairs.of(time_s, np.where(valid, rate_bpm, np.nan), breaths_bpm),
        }

    posture = postures.at(time_s - ventilation.WINDOW_S / 2)
    relative = rows["minute_volume_relative"].to_numpy(np.float64)
    minutes = Minutes(
        time_s,
        estimate if analysis.summary["calibrated"] else relative,
        true_l,
        quality,
        valid,
        posture,
    )
    return minutes, against(true_l, true_bpm), against(kept_l, kept_bpm)


def _over_all(
    analysis: Analysis, reference: Reference, scored: Spans, whole: Bools
) -> dict[str, Pairs]:
    """Give one minute volume and one rate for an overlap that holds no whole minute."""
    own, true = _own_breaths(analysis), ventilation.select(true_breaths(reference), whole)
    own = ventilation.select(
        own, (scored & Spans.of(true.onset_s, true.end_s)).contains(own.peak_s)
    )
    minutes = np.array([(b.end_s - b.onset_s).sum() / 60 or np.nan for b in (own, true)])
    volumes_l, counts = [own.amplitude.sum(), true.amplitude.sum()], [len(own), len(true)]
    return {
        name: Pairs.of(scored.end_s[-1:], *(np.array(amounts) / minutes)[:, None])
        for name, amounts in (("minute_volume_l_min", volumes_l), ("rate_bpm", counts))
    }

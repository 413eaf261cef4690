"""The offline detector: count breaths on a narrow band, and time them on the widest clean one."""

import numpy as np
from scipy import ndimage

from pneumo.analysis.airflow import breathed_volume
from pneumo.analysis.breaths.band import breathing_band
from pneumo.analysis.breaths.jumps import without_jumps
from pneumo.analysis.breaths.landmarks import Limbs, find_limbs
from pneumo.analysis.breaths.rhythm import SLOWEST_HZ, Rhythm
from pneumo.analysis.breaths.turns import COARSE, find_turns
from pneumo.analysis.filters import bridge_gaps, resample, sample_at
from pneumo.analysis.spectra import Spectra
from pneumo.arrays import Bools, Floats, Ints, runs
from pneumo.recording import Breaths

# A gap shorter than this share of a breath is bridged, and a longer one cuts the breath.
SHORT_GAP_SHARE = 0.25
_WORK_HZ = 25.0
_BANDS_HZ = (8.0, 4.0, 2.0)
_MOST_HARMONICS = 24
_MOST_ROUGHNESS = 1.35
_LONGEST_PAUSE_S = 4.0
# A peak lies in the middle of a flat top, but never deep in a held breath.
_INTO_HOLD_S = 1.5
_SAG = 0.1
_LEAST_SEEN = 0.4


def find_host_breaths(values: Floats, rate_hz: float, is_flow: bool) -> Breaths:
    """Find breaths in volume, or in flow."""
    missing = np.isnan(values)
    lost = np.count_nonzero(missing)
    if len(values) - lost < max(rate_hz / 2, 5):
        return Breaths(*np.empty((4, 0)))
    if lost:
        values = _bridged_flow(values, missing, rate_hz) if is_flow else bridge_gaps(values)
    work, work_hz, start_s = _working_copy(values, rate_hz, is_flow)
    spectra, span = _spectra(without_jumps(work, work_hz), work_hz)
    if spectra is None:
        return Breaths(*np.empty((4, 0)))
    band = breathing_band(spectra, COARSE, rate_hz, is_flow)
    rhythm = band.rhythm
    turns, brisk = find_turns(band.values, band.rate_hz, spectra, rhythm)
    if not brisk.any():
        return Breaths(*np.empty((4, 0)))
    volume = spectra.low_pass(_widest_clean_hz(spectra, rhythm, turns, band.rate_hz))
    times = _times(find_limbs(volume, turns * COARSE, work_hz), volume, work_hz)
    peaks_s = start_s + times[1, brisk] / work_hz
    edges = (_known_spans_s(missing, rate_hz, peaks_s) - start_s) * work_hz
    times, whole = _within(times, edges, volume)
    levels = sample_at(volume, times)
    keep = whole & brisk & ~rhythm.silent[spectra.frame_at(times[1] / work_hz)]
    onset_s, peak_s, end_s = np.maximum(start_s + times[:, keep] / work_hz, 0)
    return Breaths(onset_s, peak_s, end_s, (levels[1] - levels[0])[keep] * span)


def _spectra(values: Floats, rate_hz: float) -> tuple[Spectra | None, float]:
    """Return the spectra of the signal in units of its span, and that span. None if flat."""
    low = values.min()
    span = float(values.max() - low)
    if span <= 1e-12 * abs(low):
        return None, span
    # Single precision is finest about zero, so that is put where the signal mostly is.
    scaled = values - np.median(values[:: round(rate_hz)])
    scaled /= span
    return Spectra(scaled, rate_hz), span


def _bridged_flow(flow: Floats, missing: Bools, rate_hz: float) -> Floats:
    """Bridge the gaps that may be short for some breath. Across others volume would run away."""
    too_long = int(SHORT_GAP_SHARE / SLOWEST_HZ * rate_hz) + 1
    return np.where(ndimage.grey_opening(missing, too_long), np.nan, bridge_gaps(flow))


def _working_copy(values: Floats, rate_hz: float, is_flow: bool) -> tuple[Floats, float, float]:
    """Return volume near 25 Hz, its rate, and the time of its first sample."""
    block = int(rate_hz / _WORK_HZ)
    work, work_hz, start_s = values, rate_hz, 0.0
    if block > 1:
        # Block means cost a sixth of a proper filter, and breathing lies far below their edge.
        work = work[: len(work) // block * block].reshape(-1, block) @ np.full(block, 1 / block)
        work_hz, start_s = rate_hz / block, (block - 1) / 2 / rate_hz
    elif rate_hz < 0.6 * _WORK_HZ:
        work_hz = rate_hz * np.ceil(_WORK_HZ / rate_hz)
        work = resample(work, rate_hz, work_hz)
    return bridge_gaps(breathed_volume(work, work_hz)) if is_flow else work, work_hz, start_s


def _widest_clean_hz(spectra: Spectra, rhythm: Rhythm, turns: Ints, rate_hz: float) -> Floats:
    """Return each frame's highest cut-off that leaves flow about one crest and trough a breath."""
    cutoff_hz = rhythm.cutoff_hz
    rough = np.ones(len(spectra), bool)
    frames_s = np.arange(len(spectra)) * spectra.hop_s
    breath_of_frame = np.searchsorted(turns[2:-1:2], frames_s * rate_hz)
    starts = turns[:-1:2]
    for band_hz in _BANDS_HZ:
        trial_hz = np.maximum(band_hz, rhythm.cutoff_hz)
        flow = np.diff(spectra.low_pass(trial_hz, COARSE)[: turns[-1] + 1])
        path = np.add.reduceat(np.abs(np.diff(flow)), starts)
        span = np.maximum.reduceat(flow, starts) - np.minimum.reduceat(flow, starts)
        roughness = ndimage.median_filter(path / (2 * span + 1e-12), 9, mode="reflect")
        clean = rough & (roughness[breath_of_frame] <= _MOST_ROUGHNESS)
        cutoff_hz, rough = np.where(clean, trial_hz, cutoff_hz), rough & ~clean
        if not rough.any():
            break
    # Slow breaths have no edges that would need the widest band, and are the most upset by noise.
    return np.minimum(cutoff_hz, np.maximum(_MOST_HARMONICS * rhythm.breathing_hz, _BANDS_HZ[1]))


def _times(limbs: Limbs, volume: Floats, rate_hz: float) -> Floats:
    """Return rows of onset, peak and end. A pause belongs to expiration, but an apnea does not."""
    onset = limbs.in_start
    # Limbs overlap where smoothing has spread a sudden start of expiration backwards.
    peak = limbs.in_stop + np.clip((limbs.out_start - limbs.in_stop) / 2, 0, _INTO_HOLD_S * rate_hz)
    # A top that sags is no hold: expiration has begun.
    start, top, middle, last = sample_at(
        volume, np.array([onset, limbs.in_stop, peak, limbs.out_start])
    )
    peak = np.where((top - middle > _SAG * (top - start)) & (last < middle), limbs.in_stop, peak)
    end = limbs.out_stop.copy()
    usual = ndimage.median_filter(np.diff(onset), 9, mode="reflect") if len(onset) > 1 else 0
    longest = np.clip(0.75 * usual, _LONGEST_PAUSE_S * rate_hz, 9 * rate_hz)
    end[:-1] = np.where(onset[1:] - end[:-1] <= longest, onset[1:], end[:-1])
    return np.array([onset, peak, end])


def _known_spans_s(missing: Bools, rate_hz: float, peaks_s: Floats) -> Floats:
    """Return rows of the first and last moments of the stretches between long gaps."""
    starts, stops = runs(missing) if missing.any() else np.empty((2, 0))
    # A lone breath has no period, and is given that of ordinary breathing.
    period_s = np.full(len(starts), 4.0)
    if len(starts) and len(peaks_s) > 1:
        # The median passes over the intervals that a gap or an apnea has lengthened.
        usual_s = ndimage.median_filter(np.diff(peaks_s), 5, mode="mirror")
        period_s = np.interp(starts / rate_hz, (peaks_s[1:] + peaks_s[:-1]) / 2, usual_s)
    long = stops - starts >= SHORT_GAP_SHARE * period_s * rate_hz
    first, last = np.append(0, stops[long]), np.append(starts[long], len(missing)) - 1
    return np.array([first / rate_hz, last / rate_hz])


def _within(times: Floats, edges: Floats, volume: Floats) -> tuple[Floats, Bools]:
    """Cut breaths at gaps and at the ends, and mark those of which enough is left."""
    first, last = edges[:, np.maximum(np.searchsorted(edges[0], times[1]) - 1, 0)]
    cut = np.clip(times, first, last)
    onset, peak, end = sample_at(volume, cut)
    # Where both limbs are cut, only the bridged breath shows how much is gone.
    uncut = peak - sample_at(volume, times[::2].clip(0, len(volume) - 1)).max(axis=0)
    least = _LEAST_SEEN * np.max([peak - onset, peak - end, uncut], axis=0)
    whole = (cut[0] > first + 1) | (peak - onset >= least)
    whole &= (cut[2] < last - 1) | (peak - end >= least)
    return cut, whole & (cut[0] < cut[1]) & (cut[1] < cut[2]) & (peak > onset)

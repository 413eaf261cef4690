"""Finding where a reference lies in a recording: its lag, its sign and its clock's drift.

Both signals are compared as slopes, which takes out offset and drift and sharpens the peaks.
A lag is the sensor's time less the reference's time of the same breath.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import signal as dsp
from scipy import stats

from pneumo.arrays import Floats
from pneumo.calibration.model import Clock

# Over this long, even 1000 ppm of drift smears the correlation by well under a breath.
_PIECE_S = 600.0
_LEAST_OVERLAP_S = 24.0
_LEAST_OVERLAP_SHARE = 0.3
_WINDOW_S = 20.0
_PEAKS = 8
# A rival lag that leaves less than this many times the misfit cannot be ruled out.
_RIVAL_MISFIT = 1.5
_MISFIT_FLOOR = 0.002
_TRACK_S = 0.6
_TRACK_WINDOWS = 80
_TRACK_CORRELATION = 0.6
_DRIFT_WINDOWS = 4


@dataclass(frozen=True)
class Match:
    """A peak of the correlation. `misfit` is 1 - r² over short windows, so gain may vary."""

    lag_s: float
    sign: int
    misfit: float
    overlap_s: float
    anchor_s: float

    def rivals(self, best: "Match") -> bool:
        apart = abs(self.lag_s - best.lag_s) > _TRACK_S
        return apart and self.misfit < _RIVAL_MISFIT * best.misfit + _MISFIT_FLOOR


def find_matches(
    sensor: Floats,
    reference: Floats,
    rate_hz: float,
    within_s: tuple[float, float] = (-math.inf, math.inf),
) -> list[Match]:
    """Return the strongest peaks of the correlation with a lag in `within_s`, of either sign."""
    # Cut the piece from the shorter signal, whose middle is likely to lie within the longer one.
    if np.isfinite(sensor).sum() < np.isfinite(reference).sum():
        sensor = _middle_piece(sensor, rate_hz)
    else:
        reference = _middle_piece(reference, rate_hz)
    correlation, overlap = _correlate(sensor, reference)
    shifts = dsp.correlation_lags(len(sensor), len(reference))
    allowed = (shifts >= within_s[0] * rate_hz) & (shifts <= within_s[1] * rate_hz)
    if not allowed.any():
        return []
    least = max(_LEAST_OVERLAP_S * rate_hz, _LEAST_OVERLAP_SHARE * overlap[allowed].max())
    # A short overlap correlates by chance more easily than a long one.
    evidence = -np.log(1 + _MISFIT_FLOOR - correlation**2) * np.sqrt(overlap)
    peaks = dsp.find_peaks(np.abs(correlation))[0]
    peaks = peaks[allowed[peaks] & (overlap[peaks] >= least)]
    matches = []
    for peak in peaks[np.argsort(-evidence[peaks])[:_PEAKS]]:
        sign = 1 if correlation[peak] > 0 else -1
        lag = int(shifts[peak]) + _vertex(sign * correlation[peak - 1 : peak + 2])
        misfit, anchor_s = _misfit(sensor, sign * reference, lag, rate_hz)
        matches.append(Match(lag / rate_hz, sign, misfit, float(overlap[peak]) / rate_hz, anchor_s))
    return matches


def track_clock(sensor: Floats, reference: Floats, rate_hz: float, match: Match) -> Clock:
    """Follow the lag outwards from a match, and fit a line to it.

    Drift is kept only where it stands out from the scatter of the lags.
    """
    width = round(_WINDOW_S * rate_hz)
    starts = np.arange(0, len(reference) - width + 1, width)
    middles_s = (starts + width / 2) / rate_hz
    reference = match.sign * reference
    lag_s, drift, horizon_s = match.lag_s, 0.0, _PIECE_S / 2
    while len(starts):
        expected_s = lag_s + drift * middles_s
        inside = (middles_s + expected_s > 0) & (middles_s + expected_s < len(sensor) / rate_hz)
        near = np.flatnonzero(inside & (np.abs(middles_s - match.anchor_s) <= horizon_s))
        near = near[:: len(near) // _TRACK_WINDOWS + 1]
        lags_s = np.array(
            [_local_lag_s(sensor, reference, starts[i], expected_s[i], rate_hz) for i in near]
        )
        found = ~np.isnan(lags_s)
        if found.sum() >= _DRIFT_WINDOWS:
            lag_s, drift = _line(middles_s[near][found], lags_s[found])
        if horizon_s >= np.abs(middles_s - match.anchor_s).max():
            break
        horizon_s *= 3
    return Clock(lag_s, drift * 1e6)


def _middle_piece(values: Floats, rate_hz: float) -> Floats:
    known = np.flatnonzero(~np.isnan(values))
    spare = (len(known) - round(_PIECE_S * rate_hz)) // 2
    if spare <= 0:
        return values
    piece = np.full_like(values, np.nan)
    piece[known[spare:-spare]] = values[known[spare:-spare]]
    return piece


def _correlate(first: Floats, second: Floats, mode: str = "full") -> tuple[Floats, Floats]:
    """Return the correlation coefficient over the samples that both have, and their number."""
    has_first, has_second = (np.isfinite(x).astype(np.float64) for x in (first, second))
    first, second = np.nan_to_num(first), np.nan_to_num(second)
    energy = dsp.correlate(first**2, has_second, mode) * dsp.correlate(has_first, second**2, mode)
    scale = np.sqrt(np.maximum(energy, 1e-9 * energy.max() + 1e-300))
    correlation = np.clip(dsp.correlate(first, second, mode) / scale, -1, 1)
    return correlation, np.rint(dsp.correlate(has_first, has_second, mode)).clip(0)


def _vertex(three: Floats) -> float:
    before, at, after = three
    return float((before - after) / (2 * (before - 2 * at + after) - 1e-300))


def _misfit(sensor: Floats, reference: Floats, lag: float, rate_hz: float) -> tuple[float, float]:
    """Return the misfit at a lag in samples, and the reference's time amid the overlap."""
    known = np.flatnonzero(~np.isnan(reference))
    moved = np.interp(known + lag, np.arange(len(sensor)), sensor, np.nan, np.nan)
    known, moved = known[~np.isnan(moved)], moved[~np.isnan(moved)]
    if not len(known):
        return 1.0, 0.0
    windows = np.arange(0, len(known), round(_WINDOW_S * rate_hz))
    other = reference[known]
    both, own, others = (np.add.reduceat(x, windows) for x in (moved * other, moved**2, other**2))
    explained = np.sum(np.maximum(both, 0) ** 2 / (own + 1e-300))
    return float(1 - explained / (others.sum() + 1e-300)), float(np.median(known)) / rate_hz


def _local_lag_s(
    sensor: Floats, reference: Floats, start: int, expected_s: float, rate_hz: float
) -> float:
    width, reach = round(_WINDOW_S * rate_hz), round(_TRACK_S * rate_hz)
    first = round(expected_s * rate_hz) - reach
    indices = start + first + np.arange(width + 2 * reach)
    around = np.where(
        (indices >= 0) & (indices < len(sensor)), sensor.take(indices, mode="clip"), np.nan
    )
    correlation, overlap = _correlate(around, reference[start : start + width], "valid")
    peak = int(np.argmax(correlation))
    if (
        peak in (0, 2 * reach)
        or correlation[peak] < _TRACK_CORRELATION
        or overlap[peak] < width / 2
    ):
        return math.nan
    return (first + peak + _vertex(correlation[peak - 1 : peak + 2])) / rate_hz


def _line(times_s: Floats, lags_s: Floats) -> tuple[float, float]:
    line = stats.theilslopes(lags_s, times_s, alpha=0.9)
    drift = 0.0 if line.low_slope <= 0 <= line.high_slope else float(line.slope)
    return float(np.median(lags_s - drift * times_s)), drift

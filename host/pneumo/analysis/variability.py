"""How breathing varies from one breath to the next."""

import numpy as np

from pneumo.analysis.tidal.curves import Limb, cut_limbs, thinned
from pneumo.arrays import Bools, Floats, ratio
from pneumo.recording import Breaths

_LEAST_FOR_SPREAD = 10
_LEAST_FOR_DYNAMICS = 100
# Counting matches takes time as the square of the length, so a long series is taken in parts.
_ENTROPY_PART = 1000
_SHAPE_SHARES = np.linspace(0.05, 0.95, 19)


def variability(
    volume: Floats, rate_hz: float, breaths: Breaths, valid: Bools | None = None
) -> dict[str, float | None]:
    """Measure the valid breaths' durations, amplitudes and shapes. None is too few to tell."""
    valid = np.ones(len(breaths), bool) if valid is None else np.asarray(valid, bool)
    return variability_of(breaths, valid, cut_limbs(volume, rate_hz, breaths, thinned(valid))[1])


def variability_of(breaths: Breaths, valid: Bools, out: Limb) -> dict[str, float | None]:
    """As `variability`, given expirations that stand for those of the valid breaths."""
    series = {"period": breaths.end_s - breaths.onset_s, "amplitude": breaths.amplitude}
    found = {}
    for name, values in series.items():
        found[f"{name}_cv"] = coefficient_of_variation(values[valid])
        found[f"{name}_sample_entropy"] = sample_entropy(values[valid])
        found[f"{name}_dfa_alpha"] = fluctuation_exponent(values[valid])
    found["expiratory_shape"] = shape_variability(out)
    return {name: value if np.isfinite(value) else None for name, value in found.items()}


def _varies(series: Floats) -> bool:
    return bool(series.std() > 1e-9 * np.abs(series).max())


def coefficient_of_variation(series: Floats) -> float:
    """Return the standard deviation over the mean."""
    if len(series) < _LEAST_FOR_SPREAD or not series.mean() > 0:
        return np.nan
    return float(series.std(ddof=1) / series.mean())


def sample_entropy(series: Floats, length: int = 2, tolerance: float = 0.2) -> float:
    """Return -ln of the chance that runs which match for `length` values match for one more.

    Values match within `tolerance` standard deviations (Richman and Moorman 2000).
    """
    if len(series) < _LEAST_FOR_DYNAMICS or not _varies(series):
        return np.nan
    radius = tolerance * series.std()
    shorter = longer = 0
    for part in np.array_split(series, -(-len(series) // _ENTROPY_PART)):
        close = _close(part, radius)
        count = len(part) - length
        match = close[:count, :count]
        for step in range(1, length):
            match = match & close[step : step + count, step : step + count]
        # Each run matches itself, which does not count.
        shorter += int(np.count_nonzero(match)) - count
        longer += int(np.count_nonzero(match & close[length:, length:])) - count
    return float(np.log(shorter / longer)) if longer else np.nan


def _close(values: Floats, radius: float) -> Bools:
    """Tell for every pair of values whether they lie within the radius. Ranks make that quick."""
    ordered = np.sort(values)
    rank, first = (ordered.searchsorted(x).astype(np.uint16) for x in (values, values - radius))
    stop = ordered.searchsorted(values + radius, "right").astype(np.uint16)
    # A rank below `first` wraps round to a large number.
    return np.asarray(rank - first[:, None] < (stop - first)[:, None])


def fluctuation_exponent(series: Floats) -> float:
    """Return alpha of detrended fluctuation analysis: 0.5 for white noise, 1.5 for a walk."""
    if len(series) < _LEAST_FOR_DYNAMICS or not _varies(series):
        return np.nan
    profile = np.cumsum(series - series.mean())
    # Boxes under 8 values bias alpha upwards.
    sizes = np.unique(np.geomspace(8, min(len(series) // 4, 256), 12).astype(int))
    fluctuations = []
    for size in sizes:
        boxes = profile[: len(profile) // size * size].reshape(-1, size)
        ramp = np.arange(size) - (size - 1) / 2
        boxes = boxes - boxes.mean(axis=1, keepdims=True)
        fluctuations.append((boxes - np.outer(boxes @ ramp / (ramp @ ramp), ramp)).std())
    if min(fluctuations) == 0:
        return np.nan
    return float(np.polyfit(np.log(sizes), np.log(fluctuations), 1)[0])


def shape_variability(out: Limb) -> float:
    """Return the spread of expiratory flow-volume curves, whatever their size and duration.

    Each curve is scaled to a mean flow of 1. The result is the interquartile range between breaths
    at each share of the expired volume, averaged over the shares.
    """
    curves = out.flow_after(_SHAPE_SHARES)
    curves = ratio(curves, curves.mean(axis=1, keepdims=True))
    curves = curves[~np.isnan(curves[:, 0])]
    if len(curves) < _LEAST_FOR_SPREAD:
        return np.nan
    low, high = np.percentile(curves, [25, 75], axis=0)
    return float((high - low).mean())

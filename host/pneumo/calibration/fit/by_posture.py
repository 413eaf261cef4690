"""Fitting one sensor, the impedance or the belts, to a spirometer: posture by posture."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pneumo.arrays import Ints
from pneumo.calibration import channel_checks
from pneumo.calibration.filter_bank import plain_bank, scaled
from pneumo.calibration.fit import acceptance, impedance
from pneumo.calibration.fit.belts import Shape
from pneumo.calibration.fit.selection import (
    Family,
    choose_cutoffs_hz,
    choose_filtering,
    choose_shape,
    fit_bank,
    flow_cutoff_hz,
)
from pneumo.calibration.fit.training_data import HeldOut, Training, cross_validate
from pneumo.calibration.fit.weighted_sum import PLAIN, fit_plain
from pneumo.calibration.model import ANY_POSTURE, Bank, PostureFit, SensorFit, SeriesGain
from pneumo.calibration.series import Series, series_from_breathing

SCHEMES = ("single", "posture", "full")
BANKS = ("regression", "m1", "m2", "m3")
_PUBLISHED_LENGTHS = (8, 16)
_LEAST_POSTURE_S = 10.0
_WINDOW_S = 4.0
_STRAY_MISFIT = 0.3
_STRAY_TIMES_USUAL = 6.0


@dataclass(frozen=True)
class _Recipe:
    """How to fit one posture, so that cross-validation can do the same with less data."""

    method: str
    shape: Shape
    cutoff_hz: float
    volume_cutoff_hz: float | None
    series: Sequence[Series] = ()

    def __call__(self, training: Training) -> tuple[Bank, tuple[SeriesGain, ...]]:
        if self.method in SCHEMES:
            unit_bank = plain_bank({"ip": 1.0}, self.cutoff_hz, self.shape.delay_s)
            unit_bank = replace(unit_bank, volume_cutoff_hz=self.volume_cutoff_hz)
            bank = impedance.fit_usual(training, unit_bank, self.series)
            full = self.method == "full"
            return bank, impedance.fit_series(training, bank, self.series) if full else ()
        bank = fit_bank(training, self.shape)
        bank = replace(bank, cutoff_hz=self.cutoff_hz, volume_cutoff_hz=self.volume_cutoff_hz)
        # Least squares shrinks a noisy sensor's breaths. The published methods leave that be.
        shortfall = training.shortfall(bank) if self.method == "auto" else None
        return scaled(bank, shortfall or 1.0), ()

    def folds(self, training: Training) -> Ints:
        return impedance.folds_within(training, self.series)


def fit_sensor(
    training: Training, method: str, taps: int | None, series: Sequence[Series]
) -> tuple[SensorFit, list[str]]:
    """Return the sensor's calibration and what to warn of, or raise if it cannot have one."""
    family = _family(method, taps)
    filtering = choose_filtering(list(_by_posture(training).values()), family)
    kept = _without_strays(training, filtering, family)
    acceptance.refuse_mostly_stray(training, kept)
    groups = _by_posture(kept)
    recipes = {p: _recipe(g, p, method, filtering, family, series) for p, g in groups.items()}
    banks = {posture: recipe(groups[posture]) for posture, recipe in recipes.items()}
    held_out = {p: cross_validate(groups[p], r, r.folds(groups[p])) for p, r in recipes.items()}
    acceptance.refuse_unrelated(training, list(held_out.values()))
    plain = fit_plain(groups, filtering)
    gains = dict(plain.gains)
    if method == "single":
        usual = _usual_posture(groups)
        for posture in groups.keys() - {usual}:
            banks[posture], gains[posture] = banks[usual], gains[usual]
            held_out[posture] = cross_validate(groups[posture], lambda _: banks[usual])
    fits = {
        posture: PostureFit(
            banks[posture][0],
            gains[posture],
            *group.looks(),
            duration_s=group.duration_s,
            error=held_out[posture].error(),
            linearity=impedance.linearity(group, plain.banks[posture])
            if "ip" in group.signals
            else None,
            series=banks[posture][1],
        )
        for posture, group in groups.items()
    }
    postures = {posture: fit for posture, fit in fits.items() if posture}
    postures[ANY_POSTURE] = _general_fit(kept, fits, method, filtering, family)
    error = HeldOut.joined(held_out.values()).error()
    sensor = SensorFit(method, plain.weights, postures, error, _uncleaned_cutoff_hz(groups))
    return sensor, [
        *acceptance.about_strays(training, kept),
        *acceptance.about_fits(training, fits),
    ]


def _family(method: str, taps: int | None) -> Family:
    if method in SCHEMES:
        return PLAIN
    if method == "regression":
        return Family(("m1",), (1,), delayed=False, in_band=False)
    if method == "auto":
        return Family(lengths=(taps,)) if taps else Family()
    return Family((method,), (taps,) if taps else _PUBLISHED_LENGTHS, ("flow",), in_band=False)


def _by_posture(training: Training) -> dict[str, Training]:
    """Return the postures with enough data for a fit, or all data as one if none has."""
    postures = dict.fromkeys(stretch.posture for stretch in training.used_stretches())
    groups = {posture: training.in_posture(posture) for posture in postures}
    enough = {
        posture: group
        for posture, group in groups.items()
        if group.duration_s >= _LEAST_POSTURE_S
        and group.whole_breaths().sum() >= channel_checks.LEAST_BREATHS
    }
    return enough or {"": training}


def _without_strays(training: Training, filtering: Shape, family: Family) -> Training:
    """Leave out windows that fit far worse than the rest, as when the mouthpiece is out."""
    usable = training.usable.copy()
    for group in _by_posture(training).values():
        linear = replace(family, models=("m1",), lengths=(filtering.length,))
        flow = group.flow(fit_bank(group, choose_shape(group, filtering, linear)))
        rows = np.flatnonzero(group.usable)
        windows = np.arange(len(rows)) // round(_WINDOW_S * group.rate_hz)
        flow, true = flow[rows], group.reference.flow[rows]
        energy = np.maximum(np.bincount(windows, flow**2), np.bincount(windows, true**2))
        # Stillness in both is agreement, however the noise compares.
        misfit = np.bincount(windows, (flow - true) ** 2) / (energy + np.median(energy) / 10)
        stray = misfit > max(_STRAY_MISFIT, _STRAY_TIMES_USUAL * np.percentile(misfit, 25))
        usable[rows[stray[windows]]] = False
    return training.only(usable)


def _recipe(
    group: Training,
    posture: str,
    method: str,
    filtering: Shape,
    family: Family,
    series: Sequence[Series],
) -> _Recipe:
    shape = choose_shape(group, filtering, family)
    shape = replace(shape, model=method) if method == "regression" else shape
    recipe = _Recipe(method, shape, *choose_cutoffs_hz(group, shape))
    if method not in SCHEMES:
        return recipe
    paced = [one for one in series if one.posture == posture and one.depth and one.rate_bpm]
    if method == "full" and not paced:
        paced = series_from_breathing(group, posture)
    return replace(recipe, series=paced)


def _uncleaned_cutoff_hz(groups: dict[str, Training]) -> float | None:
    """Return the cutoff that impedance needs with its cardiac wave still in it."""
    raw = [replace(group, signals=group.raw) for group in groups.values()]
    if "ip" not in raw[0].signals:
        return None
    filtering = choose_filtering(raw, PLAIN)
    return min(flow_cutoff_hz(g, fit_bank(g, choose_shape(g, filtering, PLAIN))) for g in raw)


def _usual_posture(groups: dict[str, Training]) -> str:
    """Return sitting, as in the paper, or else the posture with the most data."""
    longest = max(groups, key=lambda posture: groups[posture].duration_s)
    return next((posture for posture in ("sitting", "upright") if posture in groups), longest)


def _general_fit(
    training: Training, fits: dict[str, PostureFit], method: str, filtering: Shape, family: Family
) -> PostureFit:
    """Return the fit for any other posture: one over all postures together."""
    first = next(iter(fits.values()))
    if len(fits) == 1:
        return first
    levels, swings = training.looks()
    gains = [fit.plain_gain for fit in fits.values() if fit.plain_gain]
    plain_gain = float(np.mean(gains)) if gains else None
    if method == "single":
        return PostureFit(first.bank, plain_gain, levels, swings, training.duration_s)
    # A curved model would take the differences between postures for curvature.
    family = replace(family, models=("m1",), lengths=(1, 2, 3)) if method == "auto" else family
    shape = choose_shape(training, filtering, family)
    recipe = _Recipe(method, shape, first.bank.cutoff_hz, first.bank.volume_cutoff_hz)
    error = cross_validate(training, recipe).error()
    return PostureFit(recipe(training)[0], plain_gain, levels, swings, training.duration_s, error)

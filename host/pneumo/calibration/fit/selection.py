"""Choosing a bank's model, length, delay and smoothing by cross-validation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from pneumo.analysis.filters import bridge_gaps
from pneumo.arrays import Floats
from pneumo.calibration.filter_bank import SPACING_S, smoothed
from pneumo.calibration.fit.belts import Regression, Shape, Terms
from pneumo.calibration.fit.training_data import Training
from pneumo.calibration.model import Bank, Output
from pneumo.calibration.reference.spirometer import breathing_band_hz

CUTOFFS_HZ = (4.0, 2.8, 2.0, 1.4, 1.0, 0.8)
RIDGES = (1e-3, 1e-5, 1e-7, 1e-9)
DELAY_REACH_S = 0.8
# Three taps give a gain, a lead and a curvature, which describe most sensors.
_SHORT_TAPS = 3
_VARIED_TIMES = 1.25
_SCATTER_ALLOWED = 0.012
# Differences below this share of the flow's energy are not worth a larger model.
_LOSS_FLOOR = 2e-4
# A model must lower the held-out loss by this share for each step up in size, and by more the
# less data there is, because the best of many on a few breaths is partly luck.
_STEP_COST = 0.01
_STEP_COST_S = 3.0
# A lower cutoff harms breathing faster than that of the calibration, so it must earn its place.
_CUTOFF_COST = 0.06
_FILTERING_FLOOR = 0.004
# Integrated flow drifts, so a bank that gives volume is kept unless it is clearly worse.
_FLOW_OUTPUT_COST = 0.2
# Flow must also serve breaths at this rate, or this many times faster than those at hand.
_FASTER_BPM = 28.0
_FASTER_TIMES = 1.5
_FASTER_WEIGHT = 0.3


@dataclass(frozen=True)
class Family:
    """The banks that a method may choose among."""

    models: tuple[str, ...] = ("m1", "m2", "m3")
    lengths: tuple[int, ...] = (1, 2, 3, 8, 16)
    outputs: tuple[Output, ...] = ("volume", "flow")
    delayed: bool = True
    in_band: bool = True


def terms_of(model: str, roles: Sequence[str]) -> Terms:
    """Return Seppänen's terms: the channels (M1), with their product (M2) or squares (M3)."""
    products = {"m2": tuple(combinations(roles, 2)), "m3": tuple((role, role) for role in roles)}
    return tuple((role,) for role in roles) + products.get(model, ())


def choose_filtering(groups: Sequence[Training], family: Family) -> Shape:
    """Return a linear shape with the output and cutoff that suit all postures together."""
    length = max((n for n in family.lengths if n <= _SHORT_TAPS), default=min(family.lengths))
    terms = terms_of("m1", tuple(groups[0].signals))
    delays_s = _delays_s(groups[0], family, SPACING_S * min(length, 3))
    weights = [group.duration_s for group in groups]

    def cost(shape: Shape) -> float:
        losses = [Regression(g, shape, delays_s).held_out_loss(shape, RIDGES).min() for g in groups]
        fit = np.average(np.log(np.add(losses, _FILTERING_FLOOR)), weights=weights)
        lowered = CUTOFFS_HZ.index(shape.cutoff_hz)
        return float(fit) + _CUTOFF_COST * lowered + _FLOW_OUTPUT_COST * (shape.output == "flow")

    band_hz = breathing_band_hz(groups[0].reference.breaths) if family.in_band else None
    options = product(family.outputs, CUTOFFS_HZ)
    return min(
        (Shape("m1", terms, length, output, hz, band_hz=band_hz) for output, hz in options),
        key=cost,
    )


def choose_shape(training: Training, filtering: Shape, family: Family) -> Shape:
    """Return the member of the family that best predicts flow that it was not fitted to.

    It is judged within the breathing band. Above it, a long filter gains by smoothing, and the
    lead that undoes a sensor's sluggishness loses by its noise; both shrink faster breaths.
    """
    family = _learnable(training, family) if family.in_band else family
    band_hz = min(filtering.band_hz or math.inf, filtering.cutoff_hz)
    best = _best_shape(training, replace(filtering, cutoff_hz=band_hz), family)
    if best.length > _SHORT_TAPS and band_hz < filtering.cutoff_hz:
        # A long filter must also behave above the band.
        best = _best_shape(training, filtering, family)
    return replace(best, cutoff_hz=filtering.cutoff_hz)


def _learnable(training: Training, family: Family) -> Family:
    """Leave out the models that uniform breaths cannot fit, and cross-validation cannot reject.

    Curvature needs several depths, and more than a gain and a lead needs several rates.
    """
    whole, breaths = training.whole_breaths(), training.reference.breaths

    def varied(values: Floats) -> bool:
        low, high = np.percentile(values[whole], [10, 90]) if whole.any() else (1, 1)
        return bool(high > _VARIED_TIMES * low)

    if not varied(training.reference.tidal_volume_l):
        family = replace(family, models=family.models[:1])
    if not varied(breaths.end_s - breaths.onset_s):
        short = tuple(n for n in family.lengths if n < _SHORT_TAPS)
        family = replace(family, lengths=short or family.lengths)
    return family


def _best_shape(training: Training, filtering: Shape, family: Family) -> Shape:
    roles = tuple(training.signals)
    models = {terms_of(model, roles): model for model in reversed(family.models)}
    every_term = tuple(dict.fromkeys(term for terms in models for term in terms))
    widest = replace(filtering, terms=every_term, length=max(family.lengths))
    delays_s = _delays_s(training, family, SPACING_S)
    regression = Regression(training, widest, delays_s)
    step_cost = _STEP_COST + _STEP_COST_S / training.duration_s
    # Long filters fit at many delays, of which the one nearest to the sensor's lag is safest.
    plainness = np.arange(len(RIDGES))[:, None] / 4 + 4 * np.abs(delays_s - delays_s.mean())
    ranked = []
    for (terms, model), length in product(models.items(), family.lengths):
        shape = replace(filtering, model=model, terms=terms, length=length)
        size = math.log2(length) + 3 * (length > _SHORT_TAPS) + 2 * (len(terms) > len(roles))
        costs = np.log(regression.held_out_loss(shape, RIDGES) + _LOSS_FLOOR)
        costs += step_cost * (size + plainness)
        ridge, delay = np.unravel_index(np.argmin(costs), costs.shape)
        best = replace(shape, ridge=RIDGES[ridge], delay_s=round(float(delays_s[delay]), 6))
        ranked.append((costs.min(), best))
    return min(ranked, key=lambda entry: entry[0])[1]


def choose_cutoffs_hz(training: Training, shape: Shape) -> tuple[float, float | None]:
    """Return the cutoff of flow, and that of volume if it differs.

    The shape's own cutoff suits the breaths at hand, and would blunt faster ones.
    """
    if shape.length > _SHORT_TAPS:
        # What a long filter does above the band that it was judged in is unknown.
        return shape.cutoff_hz, None
    bank = fit_bank(training, shape)
    flow_hz, volume_hz = flow_cutoff_hz(training, bank), _volume_cutoff_hz(training, bank)
    return flow_hz, None if volume_hz == flow_hz else volume_hz


def flow_cutoff_hz(training: Training, bank: Bank) -> float:
    """Weigh the noise that a higher cutoff lets in against what it saves of faster breaths."""
    breaths, usable = training.reference.breaths, training.usable
    rate_bpm = 60 / float(np.median(breaths.end_s - breaths.onset_s))
    times = max(_FASTER_TIMES, _FASTER_BPM / rate_bpm)
    true = bridge_gaps(training.reference.flow)

    def loss(cutoff_hz: float) -> float:
        misfit = training.flow(replace(bank, cutoff_hz=cutoff_hz)) - true
        lost = smoothed(true, cutoff_hz / times, training.rate_hz) - true
        return float(np.sum(misfit[usable] ** 2 + _FASTER_WEIGHT * lost[usable] ** 2))

    return min((hz for hz in CUTOFFS_HZ if hz >= bank.cutoff_hz), key=loss)


def _volume_cutoff_hz(training: Training, bank: Bank) -> float:
    """Return the highest cutoff that costs tidal volumes next to nothing.

    Smoothing blunts indices such as tPTEF/tE, which are taken from the volume.
    """
    most = training.scatter(bank) + _SCATTER_ALLOWED
    higher = (hz for hz in CUTOFFS_HZ if hz > bank.cutoff_hz)
    harmless = (hz for hz in higher if training.scatter(replace(bank, volume_cutoff_hz=hz)) < most)
    return next(harmless, bank.cutoff_hz)


def fit_bank(training: Training, shape: Shape) -> Bank:
    return Regression(training, shape, np.array([shape.delay_s])).bank(shape)


def _delays_s(training: Training, family: Family, step_s: float) -> Floats:
    if not family.delayed:
        return np.zeros(1)
    steps = round(DELAY_REACH_S / step_s)
    middle = round(training.reference.sensor_lag_s / step_s)
    return np.arange(middle - steps, middle + steps + 1, dtype=np.float64) * step_s

import numpy as np
import pytest

from pneumo import find_breaths
from pneumo.analysis.variability import fluctuation_exponent, sample_entropy, variability
from pneumo.synthetic import Phase
from tests.analysis.subjects import RATE_HZ, chest

NOISE = np.random.default_rng(0).standard_normal(4000)


def measured(phase):
    volume, _ = chest(phase)
    return variability(volume, RATE_HZ, find_breaths(volume, RATE_HZ))


def test_sample_entropy_of_white_noise_has_its_known_value():
    # Two normal values lie within 0.2 standard deviations with a chance of erf(0.1).
    assert sample_entropy(NOISE) == pytest.approx(-np.log(0.1125), abs=0.05)


@pytest.mark.parametrize("length", [1, 2, 3])
def test_sample_entropy_counts_the_pairs_of_its_definition(length):
    series = np.round(NOISE[:200], 1)
    runs = np.lib.stride_tricks.sliding_window_view(series, length + 1)
    close = (np.abs(runs[:, None] - runs) <= 0.3 * series.std())[np.triu_indices(len(runs), 1)]
    expected = np.log(close[:, :-1].all(axis=1).sum() / close.all(axis=1).sum())
    assert sample_entropy(series, length, 0.3) == pytest.approx(expected)


def test_a_repeating_series_has_no_entropy():
    assert sample_entropy(np.tile([1.0, 2.0, 3.0], 50)) == 0


@pytest.mark.parametrize(("series", "alpha"), [(NOISE, 0.5), (np.cumsum(NOISE), 1.5)])
def test_fluctuation_exponents_of_noise_and_of_a_walk(series, alpha):
    assert fluctuation_exponent(series) == pytest.approx(alpha, abs=0.07)


def test_coefficients_of_variation_are_the_subjects():
    found = measured(Phase(900, rate_cv=0.1, depth_cv=0.2))
    assert (found["period_cv"], found["amplitude_cv"]) == pytest.approx((0.1, 0.2), rel=0.15)


def test_shape_variability_sees_shape_and_not_size_or_duration():
    plain = measured(Phase(300, rate_cv=0.15, depth_cv=0.2))["expiratory_shape"]
    shifting = measured(Phase(300, tptef_te=0.4, tptef_te_sd=0.12))["expiratory_shape"]
    assert shifting > 2 * plain


def test_too_few_breaths_give_none():
    assert set(measured(Phase(20)).values()) == {None}
    assert measured(Phase(120))["period_sample_entropy"] is None

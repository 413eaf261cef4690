import numpy as np
import pytest
from scipy import ndimage
from scipy import signal as dsp

from pneumo.analysis import extremes, filters
from pneumo.arrays import quantile


def kaiser(band):
    return dsp.firwin(12 * band + 1, 1 / band, window=("kaiser", 7.0))


def wave(rate_hz, hz, length):
    return np.sin(2 * np.pi * hz * np.arange(length) / rate_hz)


@pytest.mark.parametrize(("old", "new"), [(125, 25), (25, 125), (32, 25), (99.7, 25), (16, 31.3)])
def test_resampling_neither_delays_nor_ripples_on_a_large_offset(old, new):
    found = filters.resample(500 + wave(old, 1, round(20 * old)), old, new)
    assert len(found) == pytest.approx(20 * new, abs=1)
    assert np.abs(found - 500 - wave(new, 1, len(found)))[:-10].max() < 0.003


@pytest.mark.parametrize(("up", "down"), [(1, 5), (2, 5), (25, 32), (8, 1), (1, 80)])
def test_a_long_signal_is_resampled_as_scipy_does_it(up, down):
    values = np.random.default_rng(0).normal(size=50_003)
    expected = dsp.resample_poly(values, up, down, window=kaiser(max(up, down)))
    found = filters.resample(values, down, up)
    assert np.abs(found - expected)[60:-60].max() < 0.002


@pytest.mark.parametrize("new", [25, 10, 250, 31.3])
def test_a_flat_signal_stays_exactly_flat(new):
    assert set(filters.resample(np.full(999, 500.1), 125, new)) == {500.1}


@pytest.mark.parametrize("old", [125, 99.7])
def test_resampling_does_not_alias(old):
    assert np.abs(filters.resample(wave(old, 24, 2000), old, 25)[20:-20]).max() < 0.01


@pytest.mark.parametrize("new", [25, 250])
def test_a_gap_keeps_its_place_and_size_when_resampled(new):
    values = wave(100, 0.3, 2000)
    values[500:700] = np.nan
    gap_s = np.flatnonzero(np.isnan(filters.resample(values, 100, new))) / new
    assert (gap_s[0], gap_s[-1]) == pytest.approx((5, 7), abs=0.05)


def test_samples_asked_for_beyond_the_end_are_missing():
    assert np.isnan(filters.resample(np.ones(10), 10, 20, length=25)).sum() == 5


def test_flow_is_the_slope_in_units_a_second_and_keeps_gaps():
    volume = 3 * np.arange(100) / 25
    volume[40:45] = np.nan
    flow = filters.derivative(volume, 25)
    assert np.array_equal(np.isnan(flow), np.isnan(volume))
    assert flow[~np.isnan(flow)] == pytest.approx(3)


def test_volume_from_flow_ignores_the_sensors_offset():
    volume = filters.volume_from_flow(7 + wave(25, 0.25, 7500), 25)
    assert np.ptp(volume[2500:5000]) == pytest.approx(4 / np.pi, rel=0.02)


def test_low_pass_halves_its_cut_off():
    assert filters.low_pass(wave(25, 1, 1000), 25, 1)[200:800].max() == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("share", [0, 0.25, 0.5, 0.95, 1])
@pytest.mark.parametrize("count", [1, 2, 7, 10])
def test_the_quick_quantile_is_numpys(share, count):
    rows = np.random.default_rng(0).normal(size=(count, 3))
    assert quantile(rows, share, axis=0) == pytest.approx(np.quantile(rows, share, axis=0))


@pytest.mark.parametrize("size", [1, 3, 21, 81])
@pytest.mark.parametrize("shape", [(1,), (9,), (200,), (4, 30)])
def test_running_extremes_are_scipys(size, shape):
    values = np.random.default_rng(0).normal(size=shape)
    window = (*[1] * (len(shape) - 1), size)
    assert np.array_equal(extremes.highest(values, size), ndimage.maximum_filter(values, window))
    assert np.array_equal(extremes.ceiling(values, size), ndimage.grey_closing(values, window))
    assert np.array_equal(extremes.floor(values, size), ndimage.grey_opening(values, window))

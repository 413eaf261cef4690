"""Breaths come from the best healthy signal, and litres only from a calibrated one."""

from functools import cache

import numpy as np
import pytest

import pneumo
from pneumo.synthetic import Phase
from tests.analysis.untidy import nights
from tests.analysis.untidy.nights import BELTS, failed, field, valid

MINUTE_L = 14 * 0.5


@cache
def calibration_of(*roles):
    varied = Phase(60, ribcage_share=0.2), Phase(60, ribcage_share=0.7, tidal_volume_l=0.8)
    return pneumo.calibrate(nights.act(varied, (*roles, "flow"), 99)[0])


def between(table, column, start_s, end_s):
    rows = table[table[column].between(start_s, end_s)]
    assert len(rows), f"no row from {start_s} to {end_s} s"
    return rows


def signals_used(analysis, start_s=0, end_s=np.inf):
    return set(field(between(valid(analysis), "peak_s", start_s, end_s), "signal"))


def assert_litres(analysis, start_s, end_s):
    tidal_ml = between(valid(analysis), "peak_s", start_s, end_s)["tidal_volume_ml"]
    minute_l = between(analysis.trend, "time_s", start_s + 60, end_s)["minute_volume_l_min"]
    assert tidal_ml.notna().all()
    assert tidal_ml.mean() == pytest.approx(500, rel=0.08)
    assert minute_l.to_numpy() == pytest.approx(MINUTE_L, rel=0.15)


def assert_no_litres(analysis, start_s, end_s):
    assert between(analysis.breaths, "peak_s", start_s, end_s)["tidal_volume_ml"].isna().all()
    assert (
        between(analysis.trend, "time_s", start_s + 60, end_s)["minute_volume_l_min"].isna().all()
    )


@pytest.mark.parametrize("role", ["ip", "thorax", "abdomen", "flow", "volume", "thermistor"])
def test_each_breath_names_the_only_signal(role):
    assert signals_used(pneumo.analyze(nights.act([Phase(90)], [role])[0])) == {role}


@pytest.mark.parametrize(
    ("roles", "lost", "way", "at_s", "before", "after"),
    [
        (("ip", *BELTS), "ip", "missing", 330, "ip", "belts"),
        (BELTS, "thorax", "noise", 200, "belts", "abdomen"),
        (BELTS, "abdomen", "frozen", 310, "belts", "thorax"),
        (("ip", "flow"), "ip", "zero", 280, "ip", "flow"),
        (("ip", "volume"), "ip", "frozen", 150, "ip", "volume"),
        (("thorax", "thermistor"), "thorax", "missing", 350, "thorax", "thermistor"),
    ],
)
def test_the_next_best_signal_takes_over_the_breaths(roles, lost, way, at_s, before, after):
    recording, truth = nights.act([Phase(550)], roles, at_s)
    analysis = pneumo.analyze(failed(recording, lost, way, at_s))
    assert len(valid(analysis)) == pytest.approx(len(truth.breaths), abs=4)
    assert np.diff(valid(analysis)["peak_s"]).min() > 2, "a breath was counted in both signals"
    nights.assert_no_finding(analysis)
    assert signals_used(analysis, 0, at_s - 20) == {before}
    assert signals_used(analysis, at_s + 20) == {after}


@pytest.mark.parametrize(("way", "start_s", "end_s"), [("missing", 200, 260), ("frozen", 150, 400)])
def test_the_best_signal_is_used_again_once_it_is_back(way, start_s, end_s):
    recording, truth = nights.act([Phase(600)], ("ip", *BELTS), end_s)
    analysis = pneumo.analyze(failed(recording, "ip", way, start_s, end_s))
    nights.assert_breaths(analysis, truth.breaths.peak_s)
    assert signals_used(analysis, start_s + 10, end_s - 10) == {"belts"}
    assert signals_used(analysis, end_s + 60) == {"ip"}


def test_relative_minute_volume_does_not_jump_with_the_signals_unit():
    recording, _ = nights.act([Phase(800)], ("ip", *BELTS), 2)
    trend = pneumo.analyze(failed(recording, "ip", "missing", 500)).trend
    for start_s, end_s in (60, 490), (580, 800):
        relative = between(trend, "time_s", start_s, end_s)["minute_volume_relative"]
        assert relative.to_numpy() == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("lost", "way", "at_s"),
    [("ip", "missing", 250), ("thorax", "frozen", 300), ("abdomen", "noise", 200)],
)
def test_a_second_calibrated_sensor_takes_over_the_litres(lost, way, at_s):
    roles = ("ip", *BELTS)
    recording = failed(nights.act([Phase(550)], roles, at_s)[0], lost, way, at_s)
    analysis = pneumo.analyze(recording, calibration=calibration_of(*roles))
    assert_litres(analysis, 5, at_s - 20)
    assert_litres(analysis, at_s + 20, 545)


@pytest.mark.parametrize(
    ("calibrated", "others", "lost", "way", "at_s"),
    [
        (("ip",), BELTS, "ip", "missing", 300),
        (("ip",), ("thorax",), "ip", "frozen", 180),
        (BELTS, ("ip",), "thorax", "zero", 250),
        (BELTS, (), "abdomen", "noise", 320),
    ],
)
def test_an_uncalibrated_sensor_gives_breaths_but_no_litres(calibrated, others, lost, way, at_s):
    recording, truth = nights.act([Phase(550)], (*calibrated, *others), at_s)
    calibration = calibration_of(*calibrated)
    analysis = pneumo.analyze(failed(recording, lost, way, at_s), calibration=calibration)
    nights.assert_breaths(analysis, truth.breaths.peak_s)
    assert_litres(analysis, 5, at_s - 20)
    assert_no_litres(analysis, at_s + 20, 550)
    assert analysis.summary["tidal_volume_ml"] == pytest.approx(500, rel=0.08)
    assert analysis.summary["minute_volume_l_min"] == pytest.approx(MINUTE_L, rel=0.08)


def test_litres_come_back_with_the_calibrated_sensor():
    recording = failed(nights.act([Phase(600)], ("ip", *BELTS), 1)[0], "ip", "missing", 170, 350)
    analysis = pneumo.analyze(recording, calibration=calibration_of("ip"))
    assert_no_litres(analysis, 180, 340)
    assert_litres(analysis, 380, 595)

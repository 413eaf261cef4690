"""The figures for oxygen, against dips whose shape gives them in closed form."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import pneumo
from pneumo.synthetic import Phase
from tests.analysis.plain_breathing import spans
from tests.analysis.untidy import nights
from tests.analysis.untidy.nights import field, oximeter

DURATION_S = 3600
FIGURES = ("mean_pct", "lowest_pct", "below_90_s", "desaturations_per_hour")


@cache
def calm():
    return nights.act([Phase(DURATION_S)], ["thorax"], rate_hz=2)[0]


def oxygen_of(spo2):
    return field(pneumo.analyze(nights.with_channels(calm(), spo2=spo2)).summary, "oxygen")


def assert_closed_forms(oxygen, resting_pct, falls_pct, seen_s=DURATION_S):
    """A dip's area is 20 s times its fall. It is below 90 % for its floor and part of each side."""
    falls = np.array(falls_pct, dtype=float)
    deep = falls[resting_pct - falls < 90]
    below_s = np.sum(10 + 20 * (1 - (resting_pct - 90) / deep))
    assert oxygen["mean_pct"] == pytest.approx(resting_pct - 20 * falls.sum() / seen_s, abs=0.05)
    assert oxygen["lowest_pct"] == pytest.approx(resting_pct - falls.max(initial=0), abs=0.1)
    assert oxygen["below_90_s"] == pytest.approx(below_s, abs=1.5 * len(deep))
    per_hour = (falls >= 3).sum() * 3600 / seen_s
    assert oxygen["desaturations_per_hour"] == pytest.approx(per_hour, rel=0.04)


@pytest.mark.parametrize(
    ("resting_pct", "falls_pct", "rate_hz"),
    [
        pytest.param(97, [], 1, id="no dip"),
        pytest.param(96, [10] * 12, 1, id="deep dips"),
        pytest.param(94, [5, 16, 8] * 10, 4, id="mixed dips"),
        pytest.param(97, [2, 3, 4, 1] * 5, 1, id="3 % counts and 2 % does not"),
        pytest.param(95, [5] * 8, 2, id="90 % is not below 90 %"),
    ],
)
def test_oxygen_has_its_closed_forms(resting_pct, falls_pct, rate_hz):
    starts_s = np.linspace(200, 3400, len(falls_pct)).round()
    spo2 = oximeter(DURATION_S, starts_s, falls_pct, resting_pct, rate_hz)
    if not falls_pct:
        spo2 = replace(spo2, values=spo2.values + 0.05 * np.sin(spo2.time_s / 9))
    assert_closed_forms(oxygen_of(spo2), resting_pct, falls_pct)


def test_a_slow_slide_is_time_below_90_but_no_desaturation():
    spo2 = oximeter(DURATION_S)
    oxygen = oxygen_of(replace(spo2, values=np.linspace(94, 88, DURATION_S)))
    assert [oxygen[name] for name in FIGURES] == pytest.approx([91, 88, 1200, 0], rel=0.005)


@pytest.mark.parametrize(("reading", "every_s"), [(0, 43), (np.nan, 29), (127, 71)])
def test_a_second_with_no_reading_is_no_dip_and_splits_none(reading, every_s):
    spo2 = oximeter(DURATION_S, np.arange(200, 3400, 160), 9)
    blinking = np.where(spo2.time_s % every_s == 7, reading, spo2.values)
    assert_closed_forms(oxygen_of(replace(spo2, values=blinking)), 96, [9] * 20)


@pytest.mark.parametrize(("reading", "start_s", "end_s"), [(0, 1260, 2460), (np.nan, 2700, 3600)])
def test_time_with_the_probe_off_counts_in_no_figure(reading, start_s, end_s):
    starts_s = np.arange(200, 3500, 120)
    spo2 = oximeter(DURATION_S, starts_s, 8)
    off = (spo2.time_s >= start_s) & (spo2.time_s < end_s)
    oxygen = oxygen_of(replace(spo2, values=np.where(off, reading, spo2.values)))
    assert_closed_forms(oxygen, 96, [8] * (~off[starts_s]).sum(), (~off).sum())


def test_oxygen_is_unknown_without_an_oximeter():
    summary = pneumo.analyze(nights.act([Phase(90)], nights.BELTS)[0]).summary
    assert field(summary, "oxygen") is None


def test_a_probe_that_was_never_on_gives_no_figure():
    oxygen = oxygen_of(oximeter(DURATION_S, resting_pct=0))
    assert oxygen is None or all(oxygen[name] is None for name in FIGURES)


@pytest.mark.parametrize(
    ("reading", "every_s", "rate_hz"), [(0, 20, 5), (0, 53, 10), (np.nan, 31, 4)]
)
def test_an_oximeter_that_blinks_still_confirms_each_hypopnea(reading, every_s, rate_hz):
    phases = [
        replace(p, hypopnea_depth=0.6, depth_cv=0.02, rate_cv=0.02)
        for p in nights.sleep(every_s, ["hypopnea"])
    ]
    recording, truth = nights.act(phases, (*nights.BELTS, "flow"), every_s, rate_hz)
    true_s = nights.true_spans(truth)
    recording = nights.changed(
        nights.desaturating(recording, true_s, 4),
        ["spo2"],
        lambda values, time_s: np.where(time_s % every_s == 0, reading, values),
    )
    analysis = pneumo.analyze(recording)
    nights.assert_events(analysis, true_s, "hypopnea")
    assert analysis.events.query("kind == 'hypopnea'")["detail"].str.contains("oxygen down").all()


def test_a_blink_is_no_fall_in_oxygen_that_confirms_a_hypopnea():
    phases = [replace(p, hypopnea_depth=0.72, recovery=1) for p in nights.sleep(2, ["hypopnea"])]
    recording = nights.saturated(nights.act(phases, (*nights.BELTS, "flow"), 2, 10)[0])
    blinking = nights.changed(recording, ["spo2"], lambda x, time_s: x * (time_s % 25 > 0))
    nights.assert_events(pneumo.analyze(blinking), spans(pneumo.analyze(recording), nights.EVENTS))

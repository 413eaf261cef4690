"""A sensor that fails stops speaking, is named, and takes nothing from the others."""

import numpy as np
import pytest

import pneumo
from pneumo.synthetic import Phase
from tests.analysis.plain_breathing import spans
from tests.analysis.untidy import nights
from tests.analysis.untidy.nights import BELTS, CHEST, STUDY, failed, field, night, true_spans


@pytest.mark.parametrize(
    ("role", "way", "after", "rate_hz"),
    [
        ("thorax", "frozen", 2, 25),
        ("thorax", "missing", 1, 1),
        ("abdomen", "zero", 0, 10),
        ("abdomen", "noise", 2, 1),
        ("thermistor", "noise", 2, 25),
        ("thermistor", "frozen", 1, 4),
        ("spo2", "zero", 1, 10),
        ("spo2", "missing", 2, 1),
    ],
)
def test_the_other_sensors_show_every_event_after_one_dies(role, way, after, rate_hz):
    recording, truth = night(STUDY, after + rate_hz, rate_hz=rate_hz)
    analysis = pneumo.analyze(failed(recording, role, way, nights.calm_after(truth, after)))
    nights.assert_events(analysis, true_spans(truth))
    assert analysis.summary["valid_share"] > 0.95


def test_an_oximeter_that_stays_frozen_through_long_apneas_denies_no_hypopnea():
    recording, truth = night(STUDY, 3, count=18, rate_hz=4)
    analysis = pneumo.analyze(failed(recording, "spo2", "frozen", nights.calm_after(truth, 2)))
    nights.assert_events(analysis, true_spans(truth))


@pytest.mark.parametrize(("role", "way"), [("thorax", "zero"), ("abdomen", "frozen")])
def test_a_dead_belt_neither_hides_effort_nor_feigns_it(role, way):
    recording, truth = night(STUDY, 4, ("apnea_obstructive", "apnea_central"))
    analysis = pneumo.analyze(failed(recording, role, way, nights.calm_after(truth, 1)))
    for found, true in ("apnea_obstructive",) * 2, ("apnea$|apnea_central", "apnea_central"):
        assert spans(analysis, found) == pytest.approx(true_spans(truth, true), abs=7)


@pytest.mark.parametrize(
    ("role", "way", "first", "last"),
    [
        ("thorax", "noise", 0, 3),
        ("abdomen", "missing", 2, 4),
        ("thermistor", "zero", 1, 4),
        ("spo2", "zero", 0, 2),
    ],
)
def test_a_sensor_that_is_out_for_a_while_changes_nothing(role, way, first, last):
    recording, truth = night(STUDY, 10 + first, rate_hz=10)
    out_s = nights.calm_after(truth, first), nights.calm_after(truth, last)
    nights.assert_as_it_was(pneumo.analyze(failed(recording, role, way, *out_s)), truth)


@pytest.mark.parametrize(("way", "after"), [("missing", 3), ("frozen", 2), ("noise", 4)])
def test_the_belts_go_on_when_an_electrode_falls_off(way, after):
    recording, truth = night((*CHEST, *BELTS), after, ["apnea_central"])
    off_s = nights.calm_after(truth, after)
    for role in CHEST:
        recording = failed(recording, role, way, off_s)
    nights.assert_as_it_was(pneumo.analyze(recording), truth)


@pytest.mark.parametrize(("role", "after", "rate_bpm"), [("abdomen", 3, 12), ("thorax", 1, 18)])
def test_one_belt_goes_on_when_the_other_comes_loose(role, after, rate_bpm):
    recording, truth = night(BELTS, after, ["apnea_central"], rate_bpm=rate_bpm)
    analysis = pneumo.analyze(failed(recording, role, "noise", nights.calm_after(truth, after)))
    nights.assert_events(analysis, true_spans(truth), "apnea$|apnea_central")
    nights.assert_breaths(analysis, truth.breaths.peak_s)


def through_the_mouth(recording, role, start_s, end_s, left):
    def fade(values, time_s):
        share = np.interp(time_s, [start_s - 2, start_s, end_s, end_s + 2], [1, left, left, 1])
        return share * values + np.random.default_rng(0).normal(0, 0.003, len(values))

    return nights.changed(recording, [role], fade)


@pytest.mark.parametrize(
    ("chest", "nose", "seconds", "left"),
    [
        (CHEST, "flow", 360, 0.04),
        (("thorax",), "flow", 200, 0.08),
        (("abdomen",), "thermistor", 480, 0.02),
        (BELTS, "flow", 90, 0.15),
    ],
)
def test_a_silent_nose_with_steady_chest_and_oxygen_is_no_event(chest, nose, seconds, left):
    recording, truth = nights.act([Phase(seconds + 450)], (*chest, nose), seconds)
    recording = through_the_mouth(recording, nose, 250, 250 + seconds, left)
    analysis = pneumo.analyze(nights.saturated(recording))
    nights.assert_no_finding(analysis)
    nights.assert_breaths(analysis, truth.breaths.peak_s)


def test_the_belts_show_the_events_of_a_spell_of_mouth_breathing():
    recording, truth = night((*BELTS, "flow", "spo2"), 5)
    spell_s = nights.calm_after(truth, 0), nights.calm_after(truth, 4)
    analysis = pneumo.analyze(through_the_mouth(recording, "flow", *spell_s, 0.03))
    nights.assert_as_it_was(analysis, truth)


@pytest.mark.parametrize(
    ("roles", "slack_s", "drop"), [(BELTS, 90, 4), (BELTS, 40, 10), (("thorax",), 150, 3)]
)
def test_belts_that_go_slack_after_a_fumble_show_no_apnea(roles, slack_s, drop):
    phases = [*nights.sleep(slack_s, ["apnea_central"], 2), Phase(8, movement=3)]
    recording, truth = nights.act([*phases, Phase(slack_s)], roles, slack_s)
    off_s = recording.duration_s - slack_s
    for role in roles:
        fall = drop * nights.breath_size(recording, role)
        recording = nights.changed(
            failed(recording, role, "noise", off_s),
            [role],
            lambda values, time_s, fall=fall: (
                values - np.interp(time_s - off_s, [-3, 0], [0, fall])
            ),
        )
    analysis = pneumo.analyze(recording)
    nights.assert_events(analysis, true_spans(truth))
    assert nights.valid(analysis)["peak_s"].max() < off_s


@pytest.mark.parametrize(
    ("role", "way", "at_s"),
    [
        ("ip", "missing", 300),
        ("thorax", "frozen", 420),
        ("abdomen", "noise", 250),
        ("flow", "zero", 380),
        ("thermistor", "frozen", 200),
        ("spo2", "zero", 330),
    ],
)
def test_a_warning_names_the_sensor_that_failed_and_from_when(role, way, at_s):
    recording, _ = nights.act([Phase(700)], sorted({*BELTS, role}), at_s)
    analysis = pneumo.analyze(failed(recording, role, way, at_s))
    told_s = nights.failure_times_s(analysis, role)
    assert any(abs(time_s - at_s) <= 15 for time_s in told_s), analysis.warnings


def test_no_sensor_of_a_tidy_night_is_blamed_for_its_apneas():
    roles = ("ip", "flow", *STUDY)
    analysis = pneumo.analyze(night(roles, 6)[0])
    assert not any(nights.failure_times_s(analysis, role) for role in roles), analysis.warnings
    shares = field(analysis.summary, "usable_share")
    assert [field(shares, role) for role in roles] == pytest.approx([1] * len(roles), abs=0.02)


@pytest.mark.parametrize(
    ("role", "way", "start_s", "end_s"),
    [
        ("thorax", "missing", 200, 400),
        ("abdomen", "noise", 320, 800),
        ("thermistor", "frozen", 0, 560),
        ("spo2", "zero", 500, 580),
        ("abdomen", "zero", 0, 800),
    ],
)
def test_the_usable_share_is_each_sensors_own(role, way, start_s, end_s):
    recording, _ = nights.act([Phase(800)], STUDY, end_s, 10)
    summary = pneumo.analyze(failed(recording, role, way, start_s, end_s)).summary
    shares = field(summary, "usable_share")
    expected = dict.fromkeys(STUDY, 1) | {role: 1 - (end_s - start_s) / 800}
    assert {role: field(shares, role) for role in STUDY} == pytest.approx(expected, abs=0.04)

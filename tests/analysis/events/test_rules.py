"""The edges of the rules, on falls that are given as figures."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pneumo
from pneumo.analysis.events import low_ventilation, rules
from pneumo.analysis.events.rules import APNEA, BELOW_USUAL, RULES
from pneumo.analysis.evidence.falls import MEASURES
from pneumo.analysis.evidence.oxygen import saturation_pct
from pneumo.recording import Channel
from tests.analysis.plain_breathing import RATE_HZ, analysed, breathing, during, sensed
from tests.conftest import ROOT

PAGE = (ROOT / "docs/events.md").read_text("utf-8")
PLAIN = {"start_s": 0.0, "end_s": 20.0, "length": 2.0, "drop": 0.5, "flow_drop": 0.5, "before": 1.0}


def graded(rule=BELOW_USUAL, **measures):
    fall = dict.fromkeys(MEASURES, 0.0) | PLAIN | measures
    return rules.grade(pd.DataFrame([fall]), rule, 0.3, 10.0).iloc[0]


def test_the_manual_holds_the_table_of_rules_as_the_code_has_it():
    rows = []
    for rule in RULES:
        drop_pct = 80 if rule is APNEA else 30 * rule.drop
        least_s, restless_s = 10 * rule.least_air, 10 * (rule.least_air + rule.restless_air)
        role = f"`{rule.role}`" if rule.role else "Any"
        cells = f"{drop_pct:g} % of {rule.baseline} | {least_s:g} s | {restless_s:g} s"
        rows.append(f"| `{rule.name}` | {role} | {cells} |\n")
    assert f"|---|\n{''.join(rows)}\n" in PAGE
    ranks = f"from {rules.NEAR_MISS} a fall is a near miss, from {rules.COUNTS} an event, and from"
    assert f"{ranks} {rules.CLEAR} a\nclear one" in PAGE
    assert [name for name in MEASURES if f"`{name}`" not in PAGE] == []


@pytest.mark.parametrize(
    ("sign", "size"),
    [("recovery", 0.5), ("heart_rise", 0.15), ("flattening", 0.1), ("paradox", 0.5)],
)
def test_a_sign_of_arousal_or_obstruction_is_worth_up_to_a_quarter(sign, size):
    worth = [graded(**{sign: share * size})["confirmed"] for share in (-1, 0.5, 1, 3)]
    assert worth == pytest.approx([0, 0.125, 0.25, 0.25])


def test_two_signs_make_up_for_a_fall_in_oxygen_of_only_2_percent():
    assert graded(oxygen_pct=2, recovery=0.5)["confirmed"] < 1
    assert graded(oxygen_pct=2, recovery=0.5, heart_rise=0.15)["confirmed"] > 1


@pytest.mark.parametrize(
    ("unevenness", "missed_s"), [(0.0, 5.5), (0.05, 5.5), (0.1, 11), (0.3, 33)]
)
def test_without_oxygen_a_fall_must_stand_out_from_the_breathing_around(unevenness, missed_s):
    grades = graded(oxygen_pct=np.nan, unevenness=unevenness, end_s=2 * missed_s)
    assert grades["confirmed"] == pytest.approx(1)


def test_an_apnea_needs_no_confirming_but_ranks_higher_for_it():
    assert [graded(APNEA, oxygen_pct=pct)["confirmed"] for pct in (np.nan, 0, 6)] == [2, 2, 4]


def test_a_fall_counts_only_if_every_grade_reaches_one():
    grades = pd.DataFrame([[1, 1], [0.99, 50], [1, 3], [0, 2]])
    assert rules.confidence(grades) == pytest.approx([0.5, 0.495, 9 / 13, 0], abs=1e-3)


def test_a_hypopneas_detail_gives_its_drop_in_percent():
    events = analysed(sensed(breathing(120), breathing(40, depth=0.4), breathing(120))).events
    assert int(events["detail"].item().split()[2]) == pytest.approx(60, abs=6)


def test_low_ventilation_is_placed_at_the_middle_of_its_minutes():
    time_s = np.arange(60.0, 600, 5)
    relative = np.where((time_s >= 200) & (time_s < 400), 0.4, 1.0)
    assert list(low_ventilation(time_s, relative, 0.5)) == [(170, 370)]


def test_oxygen_that_was_stored_as_codes_keeps_its_hundredths():
    readings = Channel(np.array([95.9995, 96.0, 95.94, 95.96]), 1.0)
    assert saturation_pct(readings).tolist() == [96, 96, 95.94, 95.96]


def test_oxygen_in_one_row_of_each_second_is_read():
    sparse = np.where(np.arange(500) % 50 == 7, 96.0, np.nan)
    assert saturation_pct(Channel(sparse, 50.0)).tolist() == [96] * 10


@pytest.mark.parametrize(("steady_pct", "known_s"), [(97, 21), (100, 2420)])
def test_a_reading_that_stays_is_frozen_unless_the_blood_is_full(steady_pct, known_s):
    readings = Channel(np.repeat([steady_pct - 1.0, steady_pct], [20, 2400]), 1.0)
    assert np.isfinite(saturation_pct(readings)).sum() == known_s


def test_flattened_inspiration_and_a_quicker_heart_are_measured():
    time_s = np.arange(300 * RATE_HZ) / RATE_HZ
    flow = np.sin(np.pi / 2 * time_s)
    flow[during(140, 164)] = flow[during(140, 164)].clip(-0.4, 0.4)
    flow += np.random.default_rng(0).normal(0, 0.005, len(flow))
    beats_s = np.r_[np.arange(0, 164.0), np.arange(164, 180, 0.8), np.arange(180, 300.0)]
    recording = replace(pneumo.Recording.from_arrays(RATE_HZ, flow=flow), beats_s=beats_s)
    (fall,) = pneumo.analyze(recording, upright="flow").falls.to_dict("records")
    # A sine cut at 0.4 has a mean of 0.87 of its peak, against 0.64.
    assert fall["flattening"] == pytest.approx(0.23, abs=0.06)
    assert fall["heart_rise"] == pytest.approx(0.25, abs=0.05)

"""Events rest on graded evidence, and one disturbance of breathing is one finding."""

from dataclasses import replace

import numpy as np
import pytest

import pneumo
from pneumo.synthetic import Phase
from tests.analysis.plain_breathing import spans
from tests.analysis.untidy import nights
from tests.analysis.untidy.nights import BELTS, CHEST, EVENTS, STUDY, act, field, true_spans

EVEN = Phase(130, rate_bpm=16, depth_cv=0.03)


def fall(seconds, depth):
    return replace(EVEN, duration_s=seconds, kind="hypopnea", hypopnea_depth=depth)


def steady(seconds, depth=1.0):
    return replace(EVEN, duration_s=seconds, tidal_volume_l=0.5 * depth)


def test_confidence_is_the_last_column_and_only_apneas_and_hypopneas_have_one():
    shallow = Phase(200, tidal_volume_l=0.15)
    phases = [
        *nights.sleep(1, count=3),
        Phase(100),
        shallow,
        Phase(150),
        Phase(150, posture="left"),
    ]
    events = pneumo.analyze(act(phases, (*STUDY, "posture"))[0]).events
    breathing = events["kind"].str.match(EVENTS)
    assert breathing.sum() >= 3
    assert {"posture_change", "low_ventilation"} <= set(events["kind"])
    assert events.columns[-1] == "confidence"
    assert events.loc[breathing, "confidence"].between(0, 1).all()
    assert events.loc[~breathing, "confidence"].isna().all()


def test_a_table_with_no_events_has_the_column_of_confidence_too():
    events = pneumo.analyze(act([Phase(90)], BELTS)[0]).events
    assert events.empty
    assert events.columns[-1] == "confidence"


@pytest.mark.parametrize("roles", [BELTS, ("flow", "thorax")], ids="+".join)
@pytest.mark.parametrize(
    ("weak", "strong"),
    [
        pytest.param((19, 0.62, 3), (19, 0.3, 3), id="deeper"),
        pytest.param((15, 0.6, 3), (41, 0.6, 3), id="longer"),
        pytest.param((19, 0.6, 3), (19, 0.6, 8), id="desaturating"),
    ],
)
def test_more_evidence_ranks_higher(roles, weak, strong):
    """Each fall is given as its seconds, the depth that is left, and the oxygen's fall."""
    falls = [weak, strong, strong, weak, strong, weak]
    phases = [phase for seconds, depth, _ in falls for phase in (fall(seconds, depth), steady(110))]
    recording, truth = act([EVEN, *phases], roles, len(roles[0]), 10)
    true_s = true_spans(truth)
    analysis = pneumo.analyze(nights.desaturating(recording, true_s, [f[2] for f in falls]))
    nights.assert_events(analysis, true_s)
    ranks = field(analysis.events, "confidence").dropna().to_numpy()
    is_strong = np.array([one == strong for one in falls])
    assert ranks[is_strong].min() > ranks[~is_strong].max()


def range_of(analysis):
    """Return the range of events an hour, which must enclose the figure itself."""
    low, high = field(analysis.summary["events"], "events_per_hour_range")
    assert 0 <= low <= analysis.summary["events"]["events_per_hour"] <= high
    return low, high


@pytest.mark.parametrize("count", [0, 5, 12])
def test_the_range_is_narrow_where_every_event_is_clear(count):
    phases = nights.sleep(count, ["apnea_obstructive", "apnea_central"], count)
    rest_s = 3600 - sum(phase.duration_s for phase in phases)
    analysis = pneumo.analyze(act([*phases, Phase(rest_s)], STUDY, count, 4)[0])
    assert range_of(analysis) == pytest.approx((count, count), abs=1.1)


@pytest.mark.parametrize(("seconds", "depth", "fall_pct"), [(19, 0.65, 2), (15, 0.72, 2)])
def test_doubtful_falls_widen_the_range_and_leave_the_clear_events(seconds, depth, fall_pct):
    apnea = replace(EVEN, duration_s=30, kind="apnea_obstructive")
    cycle = steady(170), apnea, steady(190 - seconds), fall(seconds, depth), steady(60)
    recording, truth = act(cycle * 8, (*BELTS, "flow"), seconds, 5)
    recording = nights.desaturating(recording, true_spans(truth), [8, fall_pct] * 8)
    low, high = range_of(pneumo.analyze(recording))
    assert low == pytest.approx(8, abs=1.1)
    assert 12 <= high <= 17


def mild_night(belt, seed, between):
    """Ten falls of 15 s, a quarter below the breaths that end them but just below the median."""
    random, phases = np.random.default_rng(seed), [steady(90, 0.82), steady(11), steady(40, 0.82)]
    for _ in range(10):
        phases += [fall(15, 0.75), steady(11), steady(random.uniform(*between), 0.82)]
    recording, truth = act([*phases, steady(40, 0.82)], ("flow", belt), seed)
    return recording, true_spans(truth)


MILD = [("thorax", 1, (30, 50)), ("abdomen", 2, (50, 80)), ("thorax", 3, (25, 90))]


@pytest.mark.parametrize(("belt", "seed", "between"), MILD)
def test_mild_falls_in_airflow_that_desaturate_are_hypopneas(belt, seed, between):
    recording, true_s = mild_night(belt, seed, between)
    analysis = pneumo.analyze(nights.desaturating(recording, true_s, [3, 4] * 5))
    matches = nights.overlaps(spans(analysis, "hypopnea"), true_s)
    assert matches.any(axis=0).sum() >= 8, analysis.events
    assert len(spans(analysis, EVENTS)) <= matches.any(axis=0).sum() + 1, analysis.events


@pytest.mark.parametrize(("belt", "seed", "between"), MILD)
def test_the_same_mild_falls_with_steady_oxygen_are_hardly_ever_events(belt, seed, between):
    analysis = pneumo.analyze(nights.saturated(mild_night(belt, seed, between)[0]))
    assert len(spans(analysis, EVENTS)) <= 1, analysis.events


def test_dips_in_oxygen_under_even_breathing_are_no_events():
    recording, _ = act([steady(900)], ("flow", "thorax"), 4)
    dips_s = np.arange(150, 800, 90.0)
    nights.assert_no_finding(
        pneumo.analyze(nights.desaturating(recording, np.c_[dips_s, dips_s], 4))
    )


@pytest.mark.parametrize(
    ("roles", "deep_s", "shallow_s", "depth"),
    [(BELTS, 15, 30, 0.6), (("flow", "abdomen"), 11, 38, 0.55), (("ip",), 19, 23, 0.5)],
)
def test_where_breathing_is_never_steady_the_largest_breaths_are_the_baseline(
    roles, deep_s, shallow_s, depth
):
    cycles = [steady(deep_s), fall(shallow_s, depth)] * 18
    recording, truth = act([*cycles, steady(45)], roles, deep_s, 10)
    true_s = true_spans(truth)
    analysis = pneumo.analyze(nights.desaturating(recording, true_s, 5))
    found_s = spans(analysis, "hypopnea")
    assert len(found_s) == pytest.approx(18, abs=2)
    assert (nights.overlaps(found_s, true_s).sum(axis=1) == 1).all()
    nights.assert_no_finding(analysis, "apnea|low_ventilation")


@pytest.mark.parametrize(
    ("roles", "breaths", "apnea_s"),
    [(BELTS, 13, 22), (STUDY, 10, 30), (CHEST, 16, 18), ((*BELTS, "flow"), 12, 25)],
)
def test_cheyne_stokes_breathing_is_central_and_periodic(roles, breaths, apnea_s):
    swell = np.hanning(breaths + 2)[1:-1]
    swing = [Phase(3.2, rate_bpm=60 / 3.2, tidal_volume_l=0.07 + 0.85 * size) for size in swell]
    cycle = [*swing[breaths // 2 :], Phase(apnea_s, "apnea_central"), *swing[: breaths // 2]]
    recording, truth = act([Phase(120), *cycle * 8, Phase(120)], roles, breaths)
    analysis, true_s = pneumo.analyze(recording), true_spans(truth)
    # The faint breaths on each side of a pause may be counted to it.
    # One signal cannot show both that the air has stopped and that the chest is still.
    nights.assert_events(analysis, true_s, "apnea$" if roles == CHEST else "apnea_central", 10)
    assert np.diff(spans(analysis, "periodic_breathing")).sum() > 0.8 * np.ptp(true_s)
    nights.assert_no_finding(analysis, "low_ventilation")


@pytest.mark.parametrize(
    ("roles", "rate_hz", "apnea_s", "between_s", "effort"),
    [
        (STUDY, 1, 45, 15, 0.15),
        (STUDY, 10, 35, 12, 0.4),
        (BELTS, 10, 50, 17, 0.3),
        (("flow", "thorax"), 10, 40, 13, 0.2),
    ],
)
def test_apneas_back_to_back_are_no_second_finding(roles, rate_hz, apnea_s, between_s, effort):
    apnea = Phase(apnea_s, "apnea_obstructive", thorax_effort=effort, abdomen_effort=1.4 * effort)
    cycles = [apnea, Phase(between_s, recovery=1.6)] * 10
    recording, truth = act([Phase(400), *cycles, Phase(300)], roles, apnea_s, rate_hz)
    analysis = pneumo.analyze(recording)
    nights.assert_events(analysis, true_spans(truth), "apnea_obstructive")
    nights.assert_no_finding(analysis, "low_ventilation|periodic_breathing")
    assert analysis.summary["events"]["low_ventilation_s"] == 0
    assert analysis.summary["events"]["periodic_breathing_s"] == 0

"""A gap much shorter than a breath costs no breath. A long one is rejected. Neither is filled."""

import numpy as np
import pytest

import pneumo
from pneumo.synthetic import Phase
from tests.analysis.plain_breathing import spans
from tests.analysis.untidy import nights
from tests.analysis.untidy.nights import BELTS, UNOBSTRUCTED, night, valid

FLOW_INDICES = ["tptef_te", "vptef_ve", "ptef", "tef50"]


def within(time_s, gaps_s):
    return nights.overlaps(np.c_[time_s, time_s], gaps_s).any(axis=1)


def losing(recording, gaps_s):
    def lose(values, time_s):
        return np.where(within(time_s, gaps_s), np.nan, values)

    return nights.changed(recording, recording.channels, lose)


def regular_gaps(recording, gap_s, every_s):
    starts_s = np.arange(every_s, recording.duration_s - 1, every_s) - 0.01
    return np.c_[starts_s, starts_s + gap_s]


@pytest.mark.parametrize(
    ("roles", "gap_s", "every_s", "rate_bpm"),
    [
        (("ip",), 0.2, 3.1, 14),
        (("ip",), 0.4, 9, 20),
        (BELTS, 0.3, 5, 11),
        (("flow",), 0.16, 7, 16),
        (nights.STUDY, 0.4, 13, 14),
    ],
)
def test_lost_packets_cost_no_breath_and_no_event(roles, gap_s, every_s, rate_bpm):
    recording, truth = night(roles, rate_bpm, UNOBSTRUCTED, 4, rate_bpm)
    analysis = pneumo.analyze(losing(recording, regular_gaps(recording, gap_s, every_s)))
    nights.assert_as_it_was(analysis, truth)
    assert analysis.summary["rate_bpm"] == pytest.approx(rate_bpm, abs=0.7)


@pytest.mark.parametrize(
    ("gap_s", "every_s", "rate_bpm"), [(0.4, 1, 14), (0.5, 1.2, 10), (0.3, 0.8, 18)]
)
def test_a_radio_that_pauses_every_second_still_gives_the_rate(gap_s, every_s, rate_bpm):
    recording, _ = nights.act([Phase(180, rate_bpm=rate_bpm)], ["ip"], rate_bpm, 10)
    analysis = pneumo.analyze(losing(recording, regular_gaps(recording, gap_s, every_s)))
    assert analysis.summary["rate_bpm"] == pytest.approx(rate_bpm, abs=0.5)
    assert (valid(analysis)["end_s"] - valid(analysis)["onset_s"]).min() > 30 / rate_bpm


@pytest.fixture(scope="module", params=[("ip", 0.24), ("thorax", 0.4), ("flow", 0.32)], ids=str)
def punctured(request):
    """Every sixth breath loses a moment of its expiration, where the flow is strongest."""
    role, gap_s = request.param
    recording, truth = nights.act([Phase(240)], [role], 5)
    starts_s = truth.breaths.peak_s[3:-3:6] + 0.6
    gaps_s = np.c_[starts_s, starts_s + gap_s]
    return pneumo.analyze(losing(recording, gaps_s)), gaps_s


def test_a_short_gap_stays_a_gap_in_the_signals(punctured):
    analysis, gaps_s = punctured
    time_s, signals = analysis.signals["time_s"].to_numpy(), analysis.signals[["volume", "flow"]]
    assert signals[within(time_s, gaps_s + np.array([0.05, -0.05]))].isna().all(axis=None)
    assert signals[~within(time_s, gaps_s + np.array([-0.5, 0.5]))].notna().all(axis=None)


def test_a_breath_with_a_short_gap_is_valid_but_has_no_flow_indices(punctured):
    analysis, gaps_s = punctured
    breaths = valid(analysis)
    touched = nights.overlaps(breaths[["onset_s", "end_s"]].to_numpy(), gaps_s).any(axis=1)
    assert touched.sum() == len(gaps_s)
    assert breaths.loc[touched, FLOW_INDICES].isna().all(axis=None)
    assert breaths.loc[~touched, FLOW_INDICES].notna().all(axis=1).mean() > 0.9
    depth = breaths["amplitude"]
    assert depth[touched].to_numpy() == pytest.approx(depth[~touched].median(), rel=0.3)


@pytest.mark.parametrize(("roles", "gap_s"), [(("ip",), 4), (BELTS, 15), (nights.STUDY, 40)])
def test_a_long_gap_is_rejected_and_is_no_apnea(roles, gap_s):
    recording, truth = night(roles, gap_s, ["apnea_central"], 3)
    start_s = nights.calm_after(truth, 1) - 15
    gaps_s = np.array([[start_s, start_s + gap_s]])
    analysis = pneumo.analyze(losing(recording, gaps_s))
    assert spans(analysis, "gap") == pytest.approx(gaps_s, abs=1)
    assert analysis.summary["rejected_s"] == pytest.approx({"gap": gap_s}, abs=2)
    inside_s = gaps_s + np.array([0.2, -0.2])
    assert not nights.overlaps(valid(analysis)[["onset_s", "end_s"]].to_numpy(), inside_s).any()
    nights.assert_events(analysis, nights.true_spans(truth))

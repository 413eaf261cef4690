import numpy as np
import pytest

from tests.analysis.plain_breathing import (
    RATE_HZ,
    analysed,
    breathing,
    during,
    sensed,
    spans,
    still,
)

BEFORE = breathing(120)


def belts(effort, gain=1.0):
    """Two belts that work against each other, by `effort`, between spells of breathing."""
    return {
        "thorax": sensed(BEFORE, -effort, BEFORE),
        "abdomen": gain * sensed(BEFORE, 1.5 * effort, BEFORE, seed=1),
    }


@pytest.mark.parametrize("seconds", [12, 40, 120])
def test_one_signal_gives_an_apnea_of_unknown_cause_with_no_flow_in_it(seconds):
    analysis = analysed(sensed(BEFORE, still(seconds), BEFORE))
    assert analysis.events["kind"].tolist()[:1] == ["apnea"]
    assert spans(analysis, "apnea") == pytest.approx(np.array([[120, 120 + seconds]]), abs=1.5)
    assert (analysis.signals.query(f"121 < time_s < {119 + seconds}")["flow"] == 0).all()
    assert analysis.summary["events"]["apneas"] == 1
    assert analysis.summary["events"]["apneas_per_hour"] is None


@pytest.mark.parametrize(
    ("kind", "effort"),
    [
        ("apnea_central", still(24)),
        ("apnea_obstructive", breathing(24, depth=0.7)),
        ("apnea_mixed", np.r_[still(12), breathing(12, depth=0.7)]),
    ],
)
@pytest.mark.parametrize("with_impedance", [False, True])
def test_two_belts_give_the_type_and_effort_is_no_breath(kind, effort, with_impedance):
    impedance = sensed(BEFORE, effort, BEFORE, seed=2) if with_impedance else None
    analysis = analysed(impedance, **belts(effort, gain=40))
    assert analysis.events["kind"].tolist() == [kind]
    assert spans(analysis, kind) == pytest.approx(np.array([[120, 144]]), abs=2)
    assert analysis.breaths.query("120 < peak_s < 144").empty


def test_apneas_with_two_breaths_between_them_stay_apart():
    analysis = analysed(sensed(BEFORE, *[np.r_[still(40), breathing(8)]] * 8))
    assert spans(analysis, "apnea")[:, 0] == pytest.approx(120 + 48 * np.arange(8), abs=1.5)
    assert spans(analysis, "periodic") == pytest.approx(np.array([[120, 496]]), abs=2)


def test_pauses_at_uneven_times_are_not_periodic_breathing():
    parts = [np.r_[still(15), breathing(seconds)] for seconds in (12, 80, 20, 92, 40)]
    analysis = analysed(sensed(BEFORE, *parts))
    assert analysis.summary["events"]["counts"] == {"apnea": 5}


def test_the_shortest_apnea_can_be_set_for_an_infant():
    signal = sensed(breathing(60, 45), still(6), breathing(60, 45))
    assert analysed(signal).events.empty
    short = analysed(signal, settings={"apnea_s": 5})
    assert spans(short, "apnea") == pytest.approx(np.array([[60, 66]]), abs=0.7)


@pytest.mark.parametrize("rate_bpm", [4, 6])
@pytest.mark.parametrize("around_s", [0, 200])
def test_slow_deep_breathing_is_no_event(rate_bpm, around_s):
    slow = breathing(240, rate_bpm, 2.5)
    assert analysed(sensed(breathing(around_s), slow, breathing(around_s))).events.empty


@pytest.mark.parametrize(("depth", "kinds"), [(0.3, ["hypopnea"]), (0.6, ["hypopnea"]), (0.8, [])])
def test_a_hypopnea_is_a_fall_of_at_least_30_percent(depth, kinds):
    analysis = analysed(sensed(BEFORE, breathing(24, depth=depth), BEFORE))
    assert analysis.events["kind"].tolist() == kinds


def test_panting_is_no_apnea():
    assert not len(spans(analysed(sensed(BEFORE, breathing(30, 90, 0.6), BEFORE)), "apnea"))


def test_ordinary_breaths_between_deep_ones_are_no_hypopnea():
    deep = breathing(60, depth=2.5)
    assert analysed(sensed(breathing(240), deep, breathing(40), deep, breathing(240))).events.empty


def test_silence_for_many_minutes_with_no_pulse_is_a_dead_sensor():
    volume = np.concatenate([BEFORE, still(400), BEFORE])
    analysis = analysed(volume + np.random.default_rng(0).normal(0, 0.01, len(volume)))
    assert analysis.events["kind"].tolist() == ["lead_off"]


def test_silent_impedance_beside_breathing_belts_is_no_apnea():
    pair = {"thorax": sensed(breathing(280), seed=1), "abdomen": sensed(breathing(280), seed=2)}
    analysis = analysed(sensed(BEFORE, still(40), BEFORE), **pair)
    assert analysis.events.empty
    assert analysis.breaths.query("121 < peak_s < 159")["signal"].tolist() == ["belts"] * 10


def test_ordinary_breathing_beside_a_spell_of_deep_breaths_is_no_apnea():
    analysis = analysed(sensed(BEFORE, breathing(90, 12, depth=8), BEFORE))
    assert len(spans(analysis, "apnea|hypopnea")) == 0


@pytest.mark.parametrize(("pulse", "kind"), [(1, "apnea"), (0, "lead_off")])
def test_a_quiet_stretch_that_has_lost_its_cardiac_wave_is_lead_off(pulse, kind):
    volume = np.concatenate([BEFORE, still(30), BEFORE])
    time_s = np.arange(len(volume)) / RATE_HZ
    wave = 0.15 * np.sin(7.3 * time_s)
    wave[during(120, 150)] *= pulse
    noise = np.random.default_rng(0).normal(0, 0.003, len(volume))
    assert analysed(volume + wave + noise).events["kind"].tolist() == [kind]

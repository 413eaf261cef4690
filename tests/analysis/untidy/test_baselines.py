"""What happens at one moment rests on the minutes around it, and on the gain of that time."""

from dataclasses import replace

import numpy as np
import pytest

import pneumo
from pneumo.synthetic import Belts, Impedance, Phase
from tests.analysis import plain_breathing as plain
from tests.analysis.plain_breathing import spans
from tests.analysis.untidy import nights
from tests.analysis.untidy.nights import BELTS, CHEST, EVENTS, UNOBSTRUCTED, night, true_spans


def regained(recording, role, at_s, gain, jump):
    """From `at_s` on, the sensor has another gain, and its level is `jump` breaths higher."""
    step = jump * nights.breath_size(recording, role)

    def change(values, time_s):
        level, turned = np.median(values), np.interp(time_s - at_s, [0, 1], [0, 1])
        return values + turned * ((gain - 1) * (values - level) + step)

    return nights.changed(recording, [role], change)


def assert_usual_ventilation(analysis, start_s, end_s):
    rows = analysis.trend[analysis.trend["time_s"].between(start_s, end_s)]
    assert rows["minute_volume_relative"].median() == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("gains", "jump", "before", "movement"),
    [
        ({"thorax": 0.35, "abdomen": 0.45}, 3, 3, 2),
        ({"thorax": 2.8, "abdomen": 2.2}, -4, 2, 2),
        ({"thorax": 0.4, "abdomen": 2.0}, 5, 4, 1),
        ({"abdomen": 0.35}, -3, 4, 1),
        ({"ip": 3.0}, 6, 3, 0),
        ({"ip": 0.4}, 4, 2, 0),
    ],
)
def test_a_jump_in_level_starts_a_new_baseline(gains, jump, before, movement):
    first, second = nights.sleep(1, UNOBSTRUCTED, before), nights.sleep(2, UNOBSTRUCTED, 6 - before)
    at_s = sum(phase.duration_s for phase in first) + 3
    recording, truth = nights.act([*first, Phase(8, movement=movement), *second], gains, before, 10)
    for role, gain in gains.items():
        recording = regained(recording, role, at_s, gain, jump)
    analysis = pneumo.analyze(recording)
    nights.assert_no_finding(analysis, "low_ventilation")
    nights.assert_as_it_was(analysis, truth)
    assert_usual_ventilation(analysis, at_s - 30, at_s - 5)
    assert_usual_ventilation(analysis, at_s + 75, at_s + 130)


@pytest.mark.parametrize(("sensor", "gain"), [("posture", 0.35), ("accel", 0.4), ("accel", 2.5)])
def test_a_change_of_posture_starts_a_new_baseline_without_any_jump(sensor, gain):
    turned = [replace(phase, posture="left") for phase in nights.sleep(4, UNOBSTRUCTED, 2)]
    chest = Impedance(gain_ohm_l={"supine": 2, "left": 2 * gain}, baseline_ohm=480)
    phases = [*nights.sleep(3, UNOBSTRUCTED, 3), *turned]
    recording, truth = nights.act(phases, ("ip", sensor), impedance=chest, turn_movement=0)
    analysis = pneumo.analyze(recording)
    nights.assert_no_finding(analysis, "low_ventilation")
    nights.assert_as_it_was(analysis, truth)


@pytest.mark.parametrize(
    ("role", "seconds", "gain"),
    [("ip", 12, 0.01), ("thorax", 30, 0.03), ("abdomen", 75, 0.01), ("ip", 240, 0.05)],
)
def test_a_collapse_of_gain_noise_and_all_is_no_finding(role, seconds, gain):
    chest = plain.sensed(plain.breathing(seconds + 400, 17), seed=seconds) - 500.5
    chest[plain.during(201, 201 + seconds)] *= gain
    analysis = plain.analysed(**{role: chest})
    nights.assert_no_finding(analysis)
    assert analysis.summary["rate_bpm"] == pytest.approx(17, abs=0.5)


def test_an_apnea_is_found_at_the_gain_that_is_left_after_a_collapse():
    chest = plain.sensed(plain.breathing(560), plain.still(24), plain.breathing(160)) - 500.5
    chest[plain.during(301, 744)] *= 0.02
    analysis = plain.analysed(chest)
    nights.assert_events(analysis, np.array([[560, 584]]), "apnea")
    nights.assert_no_finding(analysis, "low_ventilation")


@pytest.mark.parametrize(
    ("roles", "seconds", "depth", "turns"),
    [(CHEST, 240, 0.3, False), (BELTS, 420, 0.2, False), (BELTS, 200, 0.3, True)],
)
def test_shallow_breathing_at_the_same_gain_is_low_ventilation(roles, seconds, depth, turns):
    phases = Phase(150), Phase(350), Phase(seconds, tidal_volume_l=0.5 * depth), Phase(300)
    recording, _ = nights.act(phases, roles, seconds, belts=Belts(drift_uh=0.0003))
    for role in roles * turns:
        recording = regained(recording, role, 150, 0.4, 4)
    analysis = pneumo.analyze(recording)
    low_s = spans(analysis, "low_ventilation")
    assert low_s == pytest.approx(np.array([[500, 500 + seconds]]), abs=60), analysis.events
    nights.assert_no_finding(analysis, EVENTS)


@pytest.mark.parametrize(
    ("roles", "other", "noise"),
    [
        (("ip",), Phase(1200, rate_bpm=32, tidal_volume_l=0.1), 1),
        (("ip",), Phase(1200, rate_bpm=6, tidal_volume_l=2.5), 20),
        (BELTS, Phase(1500, rate_bpm=24, tidal_volume_l=2, ribcage_share=0.9), 30),
    ],
    ids=["quick and shallow", "slow, deep and noisy", "another shape"],
)
def test_what_comes_later_does_not_change_what_came_before(roles, other, noise):
    recording, truth = night(roles, noise, UNOBSTRUCTED, 4, rate_hz=10)
    sensors = {
        "impedance": Impedance(noise_ohm=0.005 * noise),
        "belts": Belts(noise_uh=3e-5 * noise),
    }
    later = nights.act([other], roles, 8, 10, **sensors)[0]
    joined = recording
    for role in roles:
        more = later.channels[role].values
        joined = nights.changed(joined, [role], lambda x, _, y=more: np.r_[x, y - y[0] + x[-1]])
    alone, both = pneumo.analyze(recording), pneumo.analyze(joined)
    until_s = recording.duration_s - 180
    nights.assert_as_it_was(alone, truth)
    nights.assert_breaths(both, nights.valid(alone)["peak_s"].to_numpy(), 0, until_s, 0.99)
    # Low ventilation is by its nature measured against the hours around.
    for pattern in "apnea", "hypopnea", "lead_off|noise|motion|clipped":
        old, new = (s[s[:, 0] < until_s] for s in (spans(alone, pattern), spans(both, pattern)))
        assert new == pytest.approx(old, abs=3), both.events


@pytest.mark.parametrize(("roles", "late_s"), [(CHEST, 3), (BELTS, 17), (nights.STUDY, 46)])
def test_a_later_start_finds_the_same_breaths_and_events(roles, late_s):
    recording, truth = night(roles, late_s, UNOBSTRUCTED, 4)
    whole = pneumo.analyze(recording)
    late = pneumo.analyze(nights.changed(recording, roles, lambda x, time_s: x[time_s >= late_s]))
    nights.assert_events(late, true_spans(truth) - late_s)
    nights.assert_events(late, spans(whole, EVENTS) - late_s, within_s=2)
    nights.assert_breaths(
        late, nights.valid(whole)["peak_s"].to_numpy() - late_s, 10, least_f1=0.99
    )


@pytest.mark.parametrize(
    ("role", "rate_bpm", "quiet", "depth"),
    [("ip", 15, 5, 0.12), ("thorax", 12, 8, 0.1), ("abdomen", 20, 6, 0.2)],
)
def test_small_clear_breaths_at_the_start_are_valid(role, rate_bpm, quiet, depth):
    period_s = 60 / rate_bpm
    parts = (
        plain.breathing(quiet * period_s, rate_bpm, depth),
        plain.breathing(10 * period_s, rate_bpm),
    )
    chest = np.concatenate([plain.still(1), *parts, plain.still(1)])
    chest += np.random.default_rng(quiet).normal(0, 0.002, len(chest))
    analysis = plain.analysed(**{role: chest})
    # A breath of a tenth may be lost in the filter's ringing beside the first full one.
    assert quiet + 10 - (depth <= 0.1) <= len(analysis.breaths) <= quiet + 10
    assert analysis.breaths["valid"].all()
    assert analysis.summary["rejected_s"] == {}

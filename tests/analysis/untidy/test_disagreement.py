"""When channels disagree, the one that failed is found, and real events stay."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal as dsp

import pneumo
from pneumo.synthetic import Impedance, Phase
from tests.analysis import plain_breathing as plain
from tests.analysis.plain_breathing import RATE_HZ, spans
from tests.analysis.untidy import nights
from tests.analysis.untidy.nights import BELTS, act, true_spans


@pytest.mark.parametrize(("effort", "phase_deg"), [(0.5, 90), (0.6, 60)])
def test_strong_efforts_do_not_overrule_an_airflow_that_has_stopped(effort, phase_deg):
    efforts = {"thorax_effort": effort, "abdomen_effort": effort, "effort_phase_deg": phase_deg}
    cycle = Phase(25, "apnea_obstructive", **efforts), Phase(80)
    recording, truth = act([Phase(120), *cycle * 4], (*BELTS, "flow"))
    nights.assert_events(pneumo.analyze(recording), true_spans(truth), "apnea_obstructive")


@pytest.mark.parametrize("seconds", [60, 140])
def test_a_long_silence_of_the_nose_that_desaturates_is_an_apnea(seconds):
    phases = Phase(200), Phase(seconds, "apnea_obstructive"), Phase(200)
    recording, truth = act(phases, ("ip", "flow"), impedance=Impedance(effort_share=1))
    analysis = pneumo.analyze(nights.desaturating(recording, true_spans(truth), 15))
    nights.assert_events(analysis, true_spans(truth), "apnea_obstructive")


def test_a_minute_of_shallow_breaths_parts_two_apneas():
    pause, usual = plain.still(24), plain.breathing(200)
    chest = plain.sensed(usual, pause, plain.breathing(60, depth=0.4), pause, usual)
    assert spans(plain.analysed(chest), "apnea") == pytest.approx(
        np.array([[200, 224], [284, 308]]), abs=3
    )


def test_square_gasps_of_airflow_between_long_apneas_are_no_jumps():
    def square(seconds):
        return np.sign(np.sin(np.arange(seconds * RATE_HZ) / RATE_HZ * np.pi / 2))

    flow = np.concatenate([square(120), *[np.r_[plain.still(30), square(8)]] * 12, square(60)])
    flow += np.random.default_rng(0).normal(0, 0.005, len(flow))
    assert plain.analysed(flow=flow).summary["events"]["apneas"] == 12


@pytest.mark.parametrize(("role", "seed"), [("flow", 1), ("ip", 2), ("abdomen", 3)])
def test_a_loose_sensor_that_wanders_like_breathing_hides_no_apnea(role, seed):
    recording, truth = nights.night({*BELTS, role}, seed, ["apnea_central"], 8)
    start_s = nights.calm_after(truth, 3) - 20
    white = np.random.default_rng(seed).normal(size=len(recording.channels[role].values))
    wander = dsp.sosfiltfilt(dsp.butter(4, 0.5, fs=RATE_HZ, output="sos"), white)
    wander *= 0.3 * nights.breath_size(recording, role) / wander.std()
    loose = nights.changed(
        recording, [role], lambda x, t: np.where(t < start_s, x, x.mean() + wander)
    )
    analysis = pneumo.analyze(loose)
    nights.assert_events(analysis, true_spans(truth), "apnea")
    assert nights.failure_times_s(analysis, role) == [pytest.approx(start_s, abs=90)]


@pytest.mark.parametrize(("gain", "seconds"), [(0.1, 300), (0.17, 200)])
def test_one_sensor_that_loses_its_gain_beside_steady_ones_is_no_finding(gain, seconds):
    def faded(values, time_s):
        inside = (time_s > 400) & (time_s < 400 + seconds)
        return values.mean() + (values - values.mean()) * np.where(inside, gain, 1)

    recording, _ = act([Phase(1000)], ("ip", *BELTS))
    analysis = pneumo.analyze(nights.changed(recording, ["ip"], faded))
    nights.assert_no_finding(analysis)
    assert nights.failure_times_s(analysis, "ip") == [pytest.approx(400, abs=10)]


@pytest.mark.parametrize("roles", [BELTS, (*BELTS, "flow")], ids="+".join)
def test_clear_breaths_of_an_eighth_with_the_belts_in_step_are_no_apnea(roles):
    recording, truth = act([Phase(500), Phase(150, tidal_volume_l=0.065), Phase(200)], roles)
    analysis = pneumo.analyze(recording)
    nights.assert_no_finding(analysis, "apnea")
    nights.assert_breaths(analysis, truth.breaths.peak_s)


def test_noise_that_a_calibration_magnifies_gives_no_wild_litres():
    varied = Phase(60, ribcage_share=0.3), Phase(60, rate_bpm=22, ribcage_share=0.7)
    calibration = pneumo.calibrate(act(varied, ("ip", "flow"))[0])
    recording, _ = act([Phase(600)], ("ip", *BELTS), 4)
    hiss = np.random.default_rng(0).normal(0, 0.6, 600 * RATE_HZ)
    noisy = nights.changed(recording, ["ip"], lambda x, t: x + hiss * (abs(t - 300) < 100))
    volumes_ml = nights.valid(pneumo.analyze(noisy, calibration=calibration))["tidal_volume_ml"]
    assert volumes_ml.dropna().between(330, 700).all()
    assert volumes_ml.notna().sum() > 80


def test_health_parts_each_channels_whole_time_into_states():
    recording, _ = act([Phase(400)], BELTS)
    health = pneumo.analyze(nights.failed(recording, "thorax", "missing", 100, 200)).health
    assert health.to_numpy().tolist() == [
        ["abdomen", 0, 400, "good"],
        ["thorax", 0, 100, "good"],
        ["thorax", 100, 200, "missing"],
        ["thorax", 200, 400, "good"],
    ]


def test_a_near_miss_is_kept_with_its_evidence_and_is_no_event():
    fall = replace(Phase(20), kind="hypopnea", hypopnea_depth=0.55)
    recording, truth = act([Phase(150), fall, Phase(150)], BELTS)
    analysis = pneumo.analyze(nights.desaturating(recording, true_spans(truth), 2))
    assert analysis.events.empty
    assert analysis.falls[["weakest", "oxygen_pct"]].to_numpy().tolist() == [["confirmed", 2]]

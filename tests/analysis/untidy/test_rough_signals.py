"""Slow, coarse, noisy, shaken and oddly shaped signals in which the breaths are still plain."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal as dsp

import pneumo
from pneumo.synthetic import Belts, Impedance, Phase
from tests.analysis import plain_breathing as plain
from tests.analysis.plain_breathing import RATE_HZ
from tests.analysis.untidy import nights
from tests.analysis.untidy.nights import BELTS, CHEST, UNOBSTRUCTED, night, true_spans, valid


@pytest.mark.parametrize("rate_hz", [8, 16, 32, 250])
def test_the_sample_rate_changes_no_breath_and_no_event(rate_hz):
    chest = Impedance(cardiac_share=0.3)
    recording, truth = night(CHEST, rate_hz, UNOBSTRUCTED, 3, rate_hz=125, impedance=chest)
    ip = recording.channels["ip"]
    values = dsp.resample_poly(ip.values - 480, rate_hz, 125, padtype="line") + 480
    recording = nights.with_channels(recording, ip=replace(ip, values=values, rate_hz=rate_hz))
    nights.assert_as_it_was(pneumo.analyze(recording), truth)


def in_codes(recording, roles, codes):
    step = nights.breath_size(recording, roles[0]) / codes
    recording = nights.changed(recording, roles, lambda values, _: np.round(values / step))
    unitless = {role: replace(recording.channels[role], unit="") for role in roles}
    return nights.with_channels(recording, **unitless)


@pytest.mark.parametrize(("codes", "rate_hz"), [(25, 125), (60, 25), (400, 50)])
def test_coarse_codes_are_neither_clipping_nor_a_lead_off(codes, rate_hz):
    chest = Impedance(noise_ohm=0.001, cardiac_share=0.05)
    recording, truth = night(CHEST, codes, UNOBSTRUCTED, 3, rate_hz=rate_hz, impedance=chest)
    analysis = pneumo.analyze(in_codes(recording, ["ip"], codes))
    nights.assert_as_it_was(analysis, truth)
    assert analysis.summary["rejected_s"] == {}


@pytest.mark.parametrize(("roles", "codes"), [(BELTS, 150), (BELTS, 50), (("abdomen",), 100)])
def test_a_converter_too_quiet_to_flicker_still_shows_apneas(roles, codes):
    quiet = Belts(noise_uh=2e-6, cardiac_share=0, drift_uh=0.0002)
    recording, truth = night(roles, codes, ["apnea_central"], 5, belts=quiet)
    analysis = pneumo.analyze(in_codes(recording, roles, codes))
    nights.assert_events(analysis, true_spans(truth), "apnea")
    assert analysis.summary["rejected_s"] == {}


@pytest.mark.parametrize(
    ("size", "rate_hz", "rate_bpm"), [(0.1, 16, 18), (0.2, 16, 12), (0.25, 32, 15)]
)
def test_noise_that_a_low_pass_removes_costs_no_breath_and_no_event(size, rate_hz, rate_bpm):
    # A breath is 1 ohm high, so that the noise is a share of it.
    chest = Impedance(noise_ohm=size)
    options = {"rate_hz": rate_hz, "impedance": chest}
    recording, truth = night(["ip"], rate_bpm, ["apnea_central"], 4, rate_bpm, **options)
    nights.assert_as_it_was(pneumo.analyze(recording), truth, 0.95)


@pytest.mark.parametrize(
    ("role", "rate_bpm", "size"), [("thorax", 15, 0.35), ("ip", 10, 0.45), ("abdomen", 22, 0.3)]
)
def test_heavy_noise_gives_the_right_rate_or_is_rejected(role, rate_bpm, size):
    chest = plain.breathing(150, rate_bpm)
    chest += np.random.default_rng(rate_bpm).normal(0, size, len(chest))
    summary = pneumo.analyze(
        pneumo.Recording.from_arrays(RATE_HZ / 2, **{role: chest[::2]})
    ).summary
    if summary["rate_bpm"] is None:
        assert summary["rejected_s"].get("noise", 0) > 120
    else:
        assert summary["rate_bpm"] == pytest.approx(rate_bpm, abs=0.7)


@pytest.mark.parametrize(
    ("roles", "steps_per_min", "size", "rate_bpm"),
    [(CHEST, 100, 0.4, 16), (CHEST, 124, 1.4, 22), (("ip",), 112, 0.9, 14), (BELTS, 106, 1.0, 19)],
)
def test_footsteps_are_not_breaths_and_the_walk_is_kept(roles, steps_per_min, size, rate_bpm):
    rest = nights.sleep(rate_bpm, UNOBSTRUCTED, 2)
    start_s = sum(phase.duration_s for phase in rest)
    walk = Phase(240, rate_bpm=rate_bpm)
    recording, truth = nights.act([*rest, walk, Phase(60)], roles, rate_bpm)
    for role in set(roles) - {"ecg"}:
        height = size * nights.breath_size(recording, role)

        def shake(values, time_s, height=height):
            steps = steps_per_min / 60 * time_s + 0.4 * np.sin(time_s / 7)
            swing = np.interp(time_s - start_s, [0, 4, 236, 240], [0, height, height, 0])
            return values + swing / 2 * np.sin(2 * np.pi * steps)

        recording = nights.changed(recording, [role], shake)
    analysis = pneumo.analyze(recording)
    nights.assert_breaths(analysis, truth.breaths.peak_s, start_s, start_s + 240, 0.95)
    nights.assert_events(analysis, true_spans(truth))


@pytest.mark.parametrize(("count", "rate_bpm", "depth"), [(4, 70, 0.5), (6, 60, 0.6), (3, 75, 0.7)])
def test_a_burst_of_quick_swings_is_not_one_valid_breath(count, rate_bpm, depth):
    seconds, usual = count * 60 / rate_bpm, plain.breathing(60, 20)
    burst = plain.breathing(seconds, rate_bpm, depth)
    # The chest does not quite empty between the swings.
    burst += 0.2 * np.sin(np.linspace(0, np.pi, len(burst)))
    breaths = valid(plain.analysed(plain.sensed(usual, burst, usual, seed=count)))
    crests_s = 60 + (np.arange(count) + 0.5) * 60 / rate_bpm
    held = nights.overlaps(breaths[["onset_s", "end_s"]].to_numpy(), np.c_[crests_s, crests_s])
    assert held.sum(axis=1).max() <= 1
    assert len(breaths) >= 36


@pytest.mark.parametrize(("rate_bpm", "lost_l"), [(26, 0.3), (15, 0.2), (20, -0.15)])
def test_the_step_of_a_volume_that_is_reset_is_no_part_of_a_breath(rate_bpm, lost_l):
    steady = Phase(90, rate_bpm=rate_bpm, ti_ttot=0.3, rate_cv=0.02, depth_cv=0.02)
    recording, truth = nights.act([steady], ("flow", "volume"), rate_bpm, 100)
    onset_s = truth.breaths.onset_s

    def reset(values, time_s):
        """The integrator drifts by `lost_l` in a breath, and is set to zero at each onset."""
        since_s = time_s - onset_s[np.searchsorted(onset_s, time_s, "right") - 1]
        return values - lost_l * (since_s * rate_bpm / 60) ** 2

    breaths = valid(pneumo.analyze(nights.changed(recording, ["volume"], reset)))
    assert len(breaths) == pytest.approx(len(onset_s), abs=2)
    ti_s = 0.3 * 60 / rate_bpm
    assert breaths["ti_s"].median() == pytest.approx(ti_s, rel=0.12)
    assert breaths["ptif"].median() == pytest.approx(np.pi / 2 * 0.5 / ti_s, rel=0.12)
    assert breaths["amplitude"].median() == pytest.approx(0.5, rel=0.12)


@pytest.mark.parametrize(
    ("sigh", "every", "flatness", "period_s"),
    [(5, 13, 1.2, 4.2), (3, 8, 2.5, 3.4), (4, 20, 1.8, 5)],
)
def test_a_flat_crest_of_airflow_is_not_its_zero(sigh, every, flatness, period_s):
    random, limbs = np.random.default_rng(every), []
    for number in range(1, 81):
        depth, length = (sigh, 1.5) if number % every == 0 else (1, random.uniform(0.93, 1.07))
        for litres, share in (0.5 * depth, 0.42), (-0.5 * depth, 0.58):
            angle = np.linspace(
                0, np.pi, round(share * length * period_s * RATE_HZ), endpoint=False
            )
            crest = np.tanh(flatness * np.sin(angle))
            limbs.append(litres * RATE_HZ * crest / crest.sum())
    flow = np.concatenate(limbs)
    analysis = plain.analysed(flow=flow + random.normal(0, 0.003, len(flow)))
    assert len(valid(analysis)) == pytest.approx(80, abs=2)
    assert valid(analysis)["amplitude"].median() == pytest.approx(0.5, rel=0.05)
    assert valid(analysis)["ti_ttot"].median() == pytest.approx(0.42, abs=0.03)
    nights.assert_no_finding(analysis)

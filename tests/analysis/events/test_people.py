"""What real people do, acted out by the synthetic subject in several sizes and lengths."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal as dsp

import pneumo
from pneumo.synthetic import Belts, Heart, Impedance, Phase, Subject, synthesize
from tests.analysis import plain_breathing as plain
from tests.analysis.plain_breathing import RATE_HZ, spans

BELTS = ("thorax", "abdomen")
EVENTS = "apnea|hypopnea"


def act(*phases, roles, **subject):
    return synthesize(Subject(phases, 3, **subject), RATE_HZ, roles=roles, ecg_rate_hz=125)


def sleeper(kind, event_s, between_s=70, count=3, rate_bpm=14, recovery=1.6, **event):
    calm = Phase(100, rate_bpm=rate_bpm, pause_te=0.1)
    cycle = (
        replace(calm, duration_s=event_s, kind=kind, **event),
        replace(calm, duration_s=between_s, recovery=recovery),
    )
    return (calm, *cycle * count)


def changed(recording, **changes):
    channels = dict(recording.channels)
    for role, change in changes.items():
        channels[role] = replace(channels[role], values=change(channels[role].values.copy()))
    return replace(recording, channels=channels)


def assert_events(analysis, pattern, truth, within_s=4):
    true = np.array([(event.start_s, event.end_s) for event in truth.events])
    assert spans(analysis, pattern) == pytest.approx(true, abs=within_s), analysis.events
    assert len(spans(analysis, EVENTS)) == len(true)
    assert analysis.summary["rejected_s"] == {}


def assert_counted(analysis, truth, share=0.03):
    assert analysis.summary["valid_breaths"] == pytest.approx(len(truth.breaths), rel=share)


@pytest.mark.parametrize("air", ["flow", "thermistor"])
@pytest.mark.parametrize(
    ("seconds", "thorax", "abdomen", "phase_deg"),
    [(15, 0.01, 0.5, 180), (45, 0.3, 0.05, 90), (25, 0.15, 0.15, 20), (20, 0.05, 1.2, 0)],
)
def test_no_air_with_effort_on_any_belt_is_obstructive(air, seconds, thorax, abdomen, phase_deg):
    efforts = {"thorax_effort": thorax, "abdomen_effort": abdomen, "effort_phase_deg": phase_deg}
    recording, truth = act(*sleeper("apnea_obstructive", seconds, **efforts), roles=(*BELTS, air))
    analysis = pneumo.analyze(recording)
    assert_events(analysis, "apnea_obstructive", truth)
    assert_counted(analysis, truth)
    assert analysis.events["detail"][0].startswith(f"{air} down")


@pytest.mark.parametrize(
    ("kind", "effort"),
    [
        ("apnea_obstructive", 0.2),
        ("apnea_obstructive", 1),
        ("apnea_mixed", 0.5),
        ("apnea_central", 0),
    ],
)
def test_impedance_beside_airflow_shows_the_effort(kind, effort):
    chest = Impedance(cardiac_share=0.3, effort_share=effort)
    recording, truth = act(*sleeper(kind, 30), roles=("ip", "ecg", "flow"), impedance=chest)
    assert_events(pneumo.analyze(recording), kind, truth)


@pytest.mark.parametrize(("effort", "phase_deg"), [(0.03, 150), (0.05, 60), (0.1, 180)])
def test_faint_efforts_are_no_central_apnea(effort, phase_deg):
    efforts = {"thorax_effort": effort, "abdomen_effort": effort, "effort_phase_deg": phase_deg}
    recording, truth = act(*sleeper("apnea_obstructive", 25, **efforts), roles=BELTS)
    assert_events(pneumo.analyze(recording), "apnea_obstructive", truth)


def test_a_noisy_chest_gives_no_type():
    recording, truth = act(*sleeper("apnea_central", 25), roles=BELTS, belts=Belts(noise_uh=0.0008))
    assert_events(pneumo.analyze(recording), "apnea$", truth)


@pytest.mark.parametrize("role", BELTS)
@pytest.mark.parametrize(("apnea_s", "between_s"), [(20, 60), (40, 25)])
def test_a_reversed_belt_does_not_turn_breathing_into_apnea(role, apnea_s, between_s):
    phases = sleeper(
        "apnea_obstructive", apnea_s, between_s, 8, thorax_effort=0.25, abdomen_effort=0.3
    )
    recording, truth = act(*phases, roles=BELTS)
    analysis = pneumo.analyze(changed(recording, **{role: np.negative}))
    assert_events(analysis, "apnea_obstructive", truth)
    assert any("turned" in warning for warning in analysis.warnings)


@pytest.mark.parametrize("roles", [("ip", "ecg"), ("ip",)])
@pytest.mark.parametrize(("seconds", "wave"), [(190, 0.1), (500, 0.4)])
def test_an_arrest_with_a_pulse_is_an_apnea_however_long(roles, seconds, wave):
    phases = sleeper("apnea_central", seconds, 120, 1)
    recording, truth = act(*phases, roles=roles, impedance=Impedance(cardiac_share=wave))
    analysis = pneumo.analyze(recording)
    assert_events(analysis, "apnea", truth)
    assert any("may have slipped" in warning for warning in analysis.warnings)


@pytest.mark.parametrize("rate_hz", [1, 2, 4])
@pytest.mark.parametrize("ripple", [0, 0.03])
def test_long_silence_is_no_apnea_where_the_rate_is_too_low_to_show_a_pulse(rate_hz, ripple):
    time_s = np.arange(1000 * rate_hz) / rate_hz
    chest = np.cos(1.46 * time_s) * (abs(time_s - 500) > 200) + ripple * np.sin(7.35 * time_s)
    chest += np.random.default_rng(0).normal(0, 0.01, len(chest))
    summary = pneumo.analyze(pneumo.Recording.from_arrays(rate_hz, thorax=chest)).summary
    assert summary["events"]["apneas"] == 0
    assert summary["rejected_s"]["lead_off"] == pytest.approx(400, abs=10)
    assert summary["variability"]["expiratory_shape"] is None


@pytest.mark.parametrize(("seconds", "depth"), [(200, 0.2), (600, 0.1)])
def test_very_shallow_breathing_is_low_ventilation(seconds, depth):
    phases = Phase(300), Phase(seconds, tidal_volume_l=0.5 * depth), Phase(200)
    recording, truth = act(*phases, roles=("abdomen",), belts=Belts(drift_uh=0.0002))
    analysis = pneumo.analyze(recording)
    assert analysis.events["kind"].tolist() == ["low_ventilation"]
    assert_counted(analysis, truth)


@pytest.mark.parametrize(("seconds", "depth"), [(15, 2), (30, 4), (70, 6)])
def test_a_breath_held_full_is_an_apnea_and_still_a_breath(seconds, depth):
    rise, fall = np.split(plain.breathing(6, 10, depth), 2)
    usual = plain.breathing(120)
    analysis = plain.analysed(plain.sensed(usual, rise, depth + plain.still(seconds), fall, usual))
    assert analysis.events["kind"].tolist() == ["apnea"]
    assert spans(analysis, "apnea")[0] == pytest.approx([123, 123 + seconds], abs=3.5)
    assert analysis.breaths["amplitude"].max() == pytest.approx(depth, rel=0.1)


@pytest.mark.parametrize(("seconds", "slowing", "wave"), [(20, 0.35, 0.3), (40, 0.55, 0.5)])
def test_a_newborns_apnea_is_whole_when_the_heart_slows(seconds, slowing, wave):
    phases = sleeper("apnea_central", seconds, 100, 1, 55, bradycardia=slowing)
    subject = {"heart": Heart(150), "impedance": Impedance(cardiac_share=wave)}
    recording, truth = act(*phases, roles=("ip", "ecg"), **subject)
    assert_events(pneumo.analyze(recording), "apnea", truth, 2)


@pytest.mark.parametrize("oxygen", [(), ("spo2",)])
@pytest.mark.parametrize(
    ("seconds", "between_s", "depth"), [(20, 25, 0.5), (30, 90, 0.55), (60, 50, 0.4)]
)
def test_mild_hypopneas_are_found(oxygen, seconds, between_s, depth):
    phases = sleeper("hypopnea", seconds, between_s, 5, recovery=1.8, hypopnea_depth=depth)
    recording, truth = act(*phases, Phase(30), roles=(*BELTS, *oxygen))
    analysis = pneumo.analyze(recording)
    assert_events(analysis, "hypopnea", truth, 6)
    assert ("oxygen down" in analysis.events.query("kind == 'hypopnea'")["detail"].iloc[0]) == bool(
        oxygen
    )


@pytest.mark.parametrize(("reading", "count"), [(97, 0), (0, 3)])
def test_steady_oxygen_denies_a_hypopnea_but_a_probe_that_is_off_does_not(reading, count):
    recording, _ = act(*sleeper("hypopnea", 25), roles=(*BELTS, "spo2"))
    analysis = pneumo.analyze(changed(recording, spo2=lambda x: 0 * x + reading))
    assert analysis.summary["events"]["hypopneas"] == count
    assert any("spo2 was off" in warning for warning in analysis.warnings) == bool(count)


def test_uneven_breathing_makes_no_events():
    recording, _ = act(Phase(1200, rate_cv=0.2, depth_cv=0.3), roles=BELTS)
    assert len(spans(pneumo.analyze(recording), EVENTS)) == 0


@pytest.mark.parametrize("seconds", [30, 300])
def test_a_cannula_that_slips_while_the_belts_breathe_makes_no_apnea(seconds):
    def slipped(flow):
        flow[plain.during(100, 100 + seconds)] *= 0.01
        return flow

    recording, _ = act(Phase(500), roles=(*BELTS, "flow"))
    assert pneumo.analyze(changed(recording, flow=slipped)).events.empty


@pytest.mark.parametrize("role", ["flow", "thermistor"])
def test_an_airflow_sensor_that_is_only_noise_hides_no_apnea(role):
    recording, truth = act(*sleeper("apnea_central", 20), roles=(*BELTS, role))
    noisy = changed(recording, **{role: lambda x: np.random.default_rng(0).normal(size=len(x))})
    analysis = pneumo.analyze(noisy)
    assert_events(analysis, "apnea_central", truth)
    assert any(f"{role} was lost in noise from 0 s" in warning for warning in analysis.warnings)


def wander(count, seed, pole):
    noise = dsp.lfilter([1], [1, -pole], np.random.default_rng(seed).normal(size=count))
    slow = dsp.sosfiltfilt(dsp.butter(4, 1, fs=RATE_HZ, output="sos"), noise)
    return slow / slow.std()


@pytest.mark.parametrize(
    ("off_s", "size", "pole"), [(300, 0.02, 0.9), (2400, 0.1, 0.96), (900, 0.3, 0.999)]
)
def test_belts_on_a_table_give_no_breaths_and_no_events(off_s, size, pole):
    belts = {
        role: np.r_[plain.breathing(400), size * wander(off_s * RATE_HZ, seed, pole)]
        for seed, role in enumerate(BELTS)
    }
    analysis = plain.analysed(**belts)
    assert analysis.breaths.query("peak_s > 410 and valid == 1").empty
    assert len(spans(analysis, EVENTS)) == 0
    assert analysis.summary["rejected_s"]["lead_off"] == pytest.approx(off_s, abs=15)


def test_belts_that_were_never_worn_give_unknown_counts():
    analysis = plain.analysed(
        **{role: wander(900 * RATE_HZ, n, 0.96) for n, role in enumerate(BELTS)}
    )
    assert analysis.summary["valid_breaths"] == 0
    assert analysis.summary["events"]["apneas"] is None


@pytest.mark.parametrize("roles", [("ip",), BELTS])
@pytest.mark.parametrize(("seconds", "depth"), [(4, 3), (6, 6), (10, 9)])
def test_deep_breaths_are_no_movement(roles, seconds, depth):
    deep = Phase(seconds, rate_bpm=60 / seconds, tidal_volume_l=0.5 * depth)
    recording, truth = act(*(Phase(50), deep) * 4, Phase(50), roles=roles)
    analysis = pneumo.analyze(recording)
    assert analysis.events.empty
    assert_counted(analysis, truth)


def test_the_gasps_after_an_apnea_are_no_movement():
    phases = sleeper(
        "apnea_obstructive", 35, 15, 10, recovery=4, effort_growth=2, thorax_effort=0.3
    )
    recording, truth = act(*phases, roles=BELTS)
    assert_events(pneumo.analyze(recording), "apnea", truth)


@pytest.mark.parametrize(("seconds", "depth"), [(120, 2.5), (300, 1.7)])
def test_a_brisk_start_sets_only_mantylas_baseline(seconds, depth):
    recording, _ = act(
        Phase(seconds, rate_bpm=20, tidal_volume_l=0.5 * depth), Phase(900), roles=("ip",)
    )
    usual, published = (pneumo.analyze(recording, baseline=way) for way in ("typical", "start"))
    assert usual.events.empty
    assert usual.trend["minute_volume_relative"].median() == pytest.approx(1, abs=0.1)
    assert published.events["kind"].tolist() == ["low_ventilation"]


@pytest.mark.parametrize("roles", [("ip", "ecg"), BELTS])
@pytest.mark.parametrize(
    ("seconds", "rate_bpm", "depth"), [(10, 50, 0.5), (25, 90, 0.3), (15, 120, 0.5), (90, 120, 0.4)]
)
def test_panting_is_counted_and_is_no_event(roles, seconds, rate_bpm, depth):
    panting = Phase(seconds, rate_bpm=rate_bpm, tidal_volume_l=0.5 * depth)
    recording, truth = act(Phase(100), panting, Phase(100), roles=roles)
    analysis = pneumo.analyze(recording)
    assert analysis.events.empty
    assert_counted(analysis, truth, 0.05)


@pytest.mark.parametrize("rate_bpm", [160, 250])
def test_breathing_beyond_the_range_is_named(rate_bpm):
    analysis = plain.analysed(plain.sensed(plain.breathing(120, rate_bpm)))
    assert any("fastest breathing sought is 120" in warning for warning in analysis.warnings)


@pytest.mark.parametrize("roles", [BELTS, ("thermistor",)])
def test_one_sample_a_second_gives_events_with_a_warning(roles):
    recording, truth = synthesize(Subject(sleeper("apnea_obstructive", 30), 3), 1, roles=roles)
    analysis = pneumo.analyze(recording)
    assert_events(analysis, "apnea", truth)
    assert any("alias" in warning for warning in analysis.warnings)


def test_a_thermistor_alone_gives_a_rate_but_no_volume_or_shape():
    analysis = pneumo.analyze(act(Phase(200), roles=("thermistor",))[0])
    assert analysis.summary["rate_bpm"] == pytest.approx(14, abs=0.3)
    assert analysis.breaths[["tptef_te", "ti_s"]].isna().all(axis=None)
    assert analysis.trend["minute_volume_relative"].isna().all()


def test_belts_that_oppose_for_many_minutes_are_paradox_and_no_apnea():
    recording, _ = act(Phase(400), Phase(300, "apnea_obstructive"), Phase(400), roles=BELTS)
    analysis = pneumo.analyze(recording)
    assert spans(analysis, "paradox") == pytest.approx(np.array([[400, 700]]), abs=5)
    assert len(spans(analysis, EVENTS)) == 0


def test_calibrated_belts_that_oppose_but_move_air_show_a_hypopnea():
    opposed = Phase(30, tidal_volume_l=0.2, ribcage_share=-0.5)
    recording, _ = act(Phase(150), opposed, Phase(150), roles=BELTS, turn_s=1)
    varied = Phase(60, ribcage_share=0.2), Phase(60, ribcage_share=0.7)
    calibration = pneumo.calibrate(act(*varied, roles=(*BELTS, "flow"))[0])
    assert pneumo.analyze(recording).events["kind"].tolist() == ["apnea_obstructive"]
    assert pneumo.analyze(recording, calibration=calibration).events["kind"].tolist() == [
        "hypopnea"
    ]


def test_shallow_breathing_with_no_rhythm_is_still_breathing():
    uneven = Phase(400, tidal_volume_l=0.12, rate_cv=0.4, depth_cv=0.2)
    recording, _ = act(
        Phase(400), uneven, roles=("abdomen",), belts=Belts(drift_uh=0.0002, cardiac_share=0)
    )
    assert pneumo.analyze(recording).summary["valid_share"] > 0.97


def test_a_lapse_of_the_ecg_is_no_movement():
    def lapsed(ecg):
        ecg[125 * 100 : 125 * 140] = 0
        return ecg

    chest = Impedance(cardiac_share=0.8)
    recording, _ = act(Phase(240, rate_cv=0.3, depth_cv=0.3), roles=("ip", "ecg"), impedance=chest)
    assert pneumo.analyze(changed(recording, ecg=lapsed)).summary["rejected_s"] == {}


def test_a_flow_meter_that_reads_exactly_zero_shows_an_apnea():
    def gated(flow):
        return (flow + np.random.default_rng(0).normal(0, 0.01, len(flow))) * (abs(flow) > 1e-6)

    recording, truth = act(*sleeper("apnea_central", 20), roles=("flow",))
    assert_events(pneumo.analyze(changed(recording, flow=gated)), "apnea", truth)

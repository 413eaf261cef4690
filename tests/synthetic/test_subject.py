from dataclasses import replace

import numpy as np
import pytest

from pneumo.errors import InputError
from pneumo.synthetic import Belts, Heart, Impedance, Phase, Subject, Trace, synthesize

STILL = Impedance(drift_ohm=0, noise_ohm=0, cardiac_share=0)
STILL_BELTS = Belts(
    thorax_uh_l=1, abdomen_uh_l=1, baseline_uh=0, drift_uh=0, noise_uh=0, cardiac_share=0
)


def signals(subject, *roles, rate_hz=50):
    recording, truth = synthesize(subject, rate_hz, roles=roles)
    return *(channel.values for channel in recording.channels.values()), truth


def test_a_recording_says_that_it_is_synthetic():
    recording, _ = synthesize(Subject([Phase(10, mark="rest")]))
    assert recording.synthetic
    assert "synthetic" in recording.name
    assert recording.duration_s == 10
    assert [mark.label for mark in recording.marks] == ["rest"]


def test_the_seed_alone_decides_the_signal():
    subject = Subject([Phase(30)], seed=3)
    first, _ = signals(subject, "ip")
    *_, again, _ = signals(subject, "ecg", "thorax", "ip")
    other, _ = signals(replace(subject, seed=4), "ip")
    np.testing.assert_array_equal(first, again)
    assert np.abs(first - other).max() > 0.1


def test_the_subject_is_the_same_at_every_rate():
    subject = Subject([Phase(30)])
    slow, fast = synthesize(subject, 25).truth, synthesize(subject, 100).truth
    np.testing.assert_array_equal(slow.beats_s, fast.beats_s)
    np.testing.assert_allclose(slow.clean_ohm, fast.clean_ohm[::4])
    np.testing.assert_allclose(slow.cardiac_ohm, fast.cardiac_ohm[::4], atol=1e-9)


@pytest.mark.parametrize("pause_te", [0, 0.3])
@pytest.mark.parametrize("tptef_te", [0.2, 0.45])
def test_each_breath_has_the_size_and_shape_that_the_truth_gives(tptef_te, pause_te):
    phase = Phase(60, rate_bpm=12, tptef_te=tptef_te, pause_te=pause_te, ti_ttot=0.35)
    volume, flow, truth = signals(Subject([phase]), "volume", "flow", rate_hz=500)
    breaths = truth.breaths
    assert len(breaths) == 12
    onsets, peaks, ends = np.rint(np.array([breaths.onset_s, breaths.peak_s, breaths.end_s]) * 500)
    np.testing.assert_allclose((peaks - onsets) / (ends - onsets), 0.35, atol=0.002)
    np.testing.assert_allclose(volume[peaks.astype(int)], breaths.amplitude, atol=1e-4)
    for peak, end in zip(peaks.astype(int), ends.astype(int), strict=True):
        assert flow[peak:end].argmin() / (end - peak) == pytest.approx(tptef_te, abs=0.003)
        assert np.mean(np.abs(flow[peak:end]) < 1e-9) == pytest.approx(pause_te, abs=0.003)
    np.testing.assert_allclose(np.gradient(volume) * 500, flow, atol=0.005)


def test_rate_and_depth_vary_as_much_as_asked():
    breaths = synthesize(Subject([Phase(3000, rate_cv=0.2, depth_cv=0.1)]), 1).truth.breaths
    assert np.log(breaths.end_s - breaths.onset_s).std() == pytest.approx(0.2, rel=0.1)
    assert np.log(breaths.amplitude).std() == pytest.approx(0.1, rel=0.1)


def test_sighs_are_rare_deep_breaths():
    breaths = synthesize(Subject([Phase(3600, sighs_per_hour=30)]), 1).truth.breaths
    assert 15 < np.sum(breaths.amplitude > 0.9) < 45


def test_impedance_has_the_gain_and_baseline_of_the_posture():
    impedance = replace(
        STILL, gain_ohm_l={"supine": 2, "left": 3}, baseline_ohm={"supine": 400, "left": 410}
    )
    subject = Subject([Phase(30), Phase(30, posture="left")], impedance=impedance)
    ip, truth = signals(subject, "ip")
    np.testing.assert_allclose(ip[:1500], 400 + 2 * truth.volume_l[:1500])
    np.testing.assert_allclose(ip[1700:], 410 + 3 * truth.volume_l[1700:])


def test_impedance_can_lag_and_bend():
    impedance = replace(STILL, lag_s=0.2, nonlinearity=0.3)
    ip, truth = signals(Subject([Phase(30)], impedance=impedance), "ip")
    earlier = truth.volume_l[:-10]
    np.testing.assert_allclose(ip[10:], 480 + 2 * (earlier + 0.3 * earlier**2))


def test_the_cardiac_wave_has_its_share_and_grows_with_lung_volume():
    subject = Subject([Phase(300, rate_bpm=6)], impedance=replace(STILL, cardiac_share=0.4))
    ip, truth = signals(subject, "ip")
    np.testing.assert_allclose(ip, truth.clean_ohm + truth.cardiac_ohm)
    starts = np.rint(truth.beats_s[:-2] * 50).astype(int)
    sizes = np.array([np.ptp(truth.cardiac_ohm[start : start + 45]) for start in starts])
    volumes = truth.volume_l[starts + 20]
    assert np.median(sizes) == pytest.approx(0.4, rel=0.15)
    assert sizes[volumes > 0.4].mean() / sizes[volumes < 0.1].mean() > 1.25


def test_r_waves_stand_at_the_true_beats():
    subject = Subject([Phase(60)], heart=Heart(rate_bpm=80, ectopic_share=0.05))
    ecg, truth = signals(subject, "ecg", rate_hz=250)
    assert len(truth.beats_s) == pytest.approx(80, abs=4)
    assert ecg[np.rint(truth.beats_s * 250).astype(int)].min() > 0.75
    assert np.mean(ecg > 0.75) < 0.05
    assert np.median(np.diff(truth.beats_s)[truth.ectopic[1:]]) < 0.55


def test_the_heart_beats_faster_on_full_lungs():
    _, truth = signals(Subject([Phase(300, rate_bpm=8)]), "ip")
    middles = ((truth.beats_s[1:] + truth.beats_s[:-1]) * 25).astype(int)
    assert np.corrcoef(truth.volume_l[middles], np.diff(truth.beats_s))[0, 1] < -0.4


def test_a_locked_heart_beats_the_same_number_of_times_in_each_breath():
    _, truth = signals(Subject([Phase(60)], heart=Heart(beats_per_breath=4)), "ip")
    assert set(np.diff(np.searchsorted(truth.beats_s, truth.breaths.end_s))) == {4}


@pytest.mark.parametrize(
    ("kind", "efforts"),
    [
        ("apnea_central", (False, False)),
        ("apnea_obstructive", (True, True)),
        ("apnea_mixed", (False, True)),
    ],
)
def test_no_air_moves_in_an_apnea_though_the_belts_may(kind, efforts):
    subject = Subject([Phase(20), Phase(20, kind=kind), Phase(20)], belts=STILL_BELTS)
    thorax, abdomen, truth = signals(subject, "thorax", "abdomen")
    assert [(event.start_s, event.end_s, event.kind) for event in truth.events] == [(20, 40, kind)]
    assert np.abs(truth.flow_l_s[1000:2000]).max() < 1e-9
    assert (np.ptp(thorax[1000:1500]) > 0.1, np.ptp(thorax[1500:2000]) > 0.1) == efforts
    np.testing.assert_allclose(thorax + abdomen, truth.volume_l, atol=1e-12)


def test_hypopnea_is_shallow_and_periodic_breathing_waxes_and_wanes():
    phases = [Phase(60, kind="hypopnea"), Phase(200, kind="periodic_breathing", cycle_s=40)]
    breaths = synthesize(Subject(phases), 1).truth.breaths
    shallow = breaths.peak_s < 60
    assert breaths.amplitude[shallow].mean() == pytest.approx(0.2, rel=0.1)
    cycle = np.sin(2 * np.pi * (breaths.peak_s[~shallow] - 60) / 40)
    assert np.corrcoef(cycle, breaths.amplitude[~shallow])[0, 1] > 0.95


def test_belts_can_lag_or_follow_flow():
    belts = replace(STILL_BELTS, ribcage_share=0.5, share_sd=0, thorax_lag_s=0.2, follows_flow=True)
    thorax, abdomen, truth = signals(Subject([Phase(30)], belts=belts), "thorax", "abdomen")
    np.testing.assert_allclose(abdomen, truth.flow_l_s / 2, atol=0.01)
    np.testing.assert_allclose(thorax[10:], abdomen[:-10], atol=0.01)


@pytest.mark.parametrize(
    ("posture", "axis", "sign"),
    [("supine", 2, 1), ("prone", 2, -1), ("left", 0, -1), ("right", 0, 1), ("sitting", 1, 1)],
)
def test_the_axis_that_points_up_reads_one_g(posture, axis, sign):
    *axes, _ = signals(Subject([Phase(5, posture=posture)]), "accel")
    assert sign * axes[axis].mean() > 0.95
    assert np.linalg.norm(np.mean(axes, axis=1)) == pytest.approx(1, abs=0.01)


def test_movement_shakes_the_sensors_only_while_it_lasts():
    subject = Subject([Phase(10), Phase(60, movement=1), Phase(10)], impedance=STILL)
    ip, accel, truth = signals(subject, "ip", "accel_x")
    artefact = ip - truth.clean_ohm
    assert artefact[500:3500].std() == pytest.approx(1.0, rel=0.3)
    assert not artefact[:500].any()
    assert not artefact[3500:].any()
    assert accel[500:3500].std() > 20 * accel[:500].std()


def test_a_trace_replaces_the_breaths():
    trace = Trace(np.sin(np.arange(301) / 10), 10)
    _, truth = signals(Subject([Phase(30)], trace=trace), "ip")
    np.testing.assert_allclose(truth.flow_l_s, np.cos(np.arange(1500) / 50), atol=1e-3)
    assert len(truth.breaths) == 0


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Phase(-1), "duration_s"),
        (lambda: Phase(10, kind="snoring"), "snoring"),
        (lambda: Phase(10, tptef_te=0.6, pause_te=0.5), "pause_te"),
        (lambda: Phase(10, rate_cv=np.nan), "rate_cv"),
        (lambda: Subject([]), "at least one phase"),
        (lambda: Subject([Phase(10)], trace=Trace(np.zeros(5), 1)), "the trace lasts 5 s"),
        (lambda: Subject([Phase(10)], trace=Trace(np.zeros(5), 0)), "sample rate"),
        (lambda: synthesize(Subject([Phase(10)]), roles=["eeg"]), "eeg"),
    ],
)
def test_what_cannot_be_played_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()

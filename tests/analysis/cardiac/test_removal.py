import numpy as np
import pytest

import pneumo
from pneumo import remove_cardiac
from pneumo.analysis.beats import find_beats
from pneumo.analysis.cardiac import METHODS, separate_cardiac
from pneumo.errors import InputError
from pneumo.synthetic import Heart, Phase
from tests.analysis.subjects import RATE_HZ, chest, nearest_error, removed_db


@pytest.fixture(scope="module")
def resting():
    return chest(Phase(300), cardiac=0.4)


@pytest.mark.parametrize(("rate_bpm", "rate_hz"), [(9, 10), (15, 1000), (18, 32), (24, 125)])
def test_the_error_left_is_22_db_down_and_below_the_published_methods(rate_bpm, rate_hz):
    values, truth = chest(Phase(300, rate_bpm=rate_bpm), cardiac=0.4, rate_hz=rate_hz)
    beats_s = np.round(truth.beats_s * 128) / 128
    default, published = (
        removed_db(remove_cardiac(values, rate_hz, beats_s, method=method), values, truth)
        for method in ("adaptive", "seppa")
    )
    assert default >= 22
    assert 10 < published < default - 3


def test_a_signal_without_a_cardiac_wave_is_hardly_touched():
    values, truth = chest(Phase(300, tptef_te=0.2))
    assert np.std(remove_cardiac(values, RATE_HZ, truth.beats_s) - values) < 0.002 * np.std(values)


def test_the_model_follows_a_wave_that_changes_with_posture(resting):
    values, truth = resting
    flipped = np.where(np.arange(len(values)) < 130 * RATE_HZ, 1, -0.7) * truth.cardiac_ohm
    clean = values - truth.cardiac_ohm
    for breaks_s in [130], []:
        result = separate_cardiac(clean + flipped, RATE_HZ, truth.beats_s, breaks_s=breaks_s)
        assert 20 * np.log10(flipped.std() / (result.cleaned - clean).std()) > 18


def test_the_model_follows_a_heart_rate_that_doubles():
    values, truth = chest(
        Phase(150, heart_rate_bpm=55), Phase(150, heart_rate_bpm=115), cardiac=0.4
    )
    assert removed_db(remove_cardiac(values, RATE_HZ, truth.beats_s), values, truth) > 20


def test_a_long_recording_is_joined_without_steps():
    values, truth = chest(Phase(1000), cardiac=0.4)
    error = remove_cardiac(values, RATE_HZ, truth.beats_s) - values + truth.cardiac_ohm
    assert np.abs(np.diff(error[50:-50])).max() < 0.3 * np.abs(np.diff(truth.cardiac_ohm)).max()


@pytest.mark.parametrize("method", ["adaptive", "seppa"])
def test_missed_and_false_beats_cost_little(resting, method):
    values, truth = resting
    spoilt_s = np.append(np.delete(truth.beats_s, slice(5, None, 23)), truth.beats_s[9::23] + 0.4)
    good, spoilt = (
        removed_db(remove_cardiac(values, RATE_HZ, beats_s, method=method), values, truth)
        for beats_s in (truth.beats_s, spoilt_s)
    )
    assert spoilt > good - 5


def test_ectopic_beats_do_not_spoil_the_beats_between_them():
    values, truth = chest(Phase(300), cardiac=0.4, heart=Heart(ectopic_share=0.05))
    time_s = np.arange(len(values)) / RATE_HZ
    between = np.abs(nearest_error(truth.beats_s[truth.ectopic], time_s)) > 2
    assert removed_db(remove_cardiac(values, RATE_HZ, truth.beats_s), values, truth, between) > 22


def test_an_ectopic_beat_gets_a_wave_of_its_own_size():
    values, truth = chest(Phase(300), cardiac=0.4, heart=Heart(ectopic_share=0.1))
    assert removed_db(remove_cardiac(values, RATE_HZ, truth.beats_s), values, truth) > 13


def test_a_large_wave_comes_out_even_when_every_breath_is_locked_to_it():
    values, truth = chest(Phase(300, rate_cv=0.02), cardiac=0.6, heart=Heart(beats_per_breath=4))
    assert removed_db(remove_cardiac(values, RATE_HZ, truth.beats_s), values, truth) > 20


def test_movement_does_not_spoil_the_minutes_around_it():
    values, truth = chest(Phase(140), Phase(20, movement=5), Phase(140), cardiac=0.4)
    still = np.abs(np.arange(len(values)) / RATE_HZ - 150) > 25
    assert removed_db(remove_cardiac(values, RATE_HZ, truth.beats_s), values, truth, still) > 22


@pytest.mark.parametrize("method", METHODS)
def test_gaps_stay_as_they_are_and_the_input_is_not_changed(resting, method):
    values, truth = resting
    gapped = values.copy()
    gapped[2000:2500] = np.nan
    gapped.flags.writeable = False
    cleaned = remove_cardiac(gapped, RATE_HZ, truth.beats_s, method=method)
    assert np.array_equal(np.isnan(cleaned), np.isnan(gapped))


def test_no_wave_is_drawn_on_a_clipped_stretch(resting):
    values, truth = resting
    clipped = values.copy()
    clipped[2000:2200] = values.max()
    assert np.ptp(remove_cardiac(clipped, RATE_HZ, truth.beats_s)[2010:2190]) < 1e-6


def test_where_beats_are_lost_for_too_short_to_find_a_pulse_it_says_so(resting):
    values, truth = resting
    result = separate_cardiac(values, RATE_HZ, truth.beats_s[np.abs(truth.beats_s - 150) > 7.5])
    assert result.cleaned[3600:3900] == pytest.approx(values[3600:3900], abs=1e-6)
    assert "no heartbeats were found for 1" in result.warnings[0]


@pytest.mark.parametrize(("start_s", "end_s"), [(0, 90), (130, 175), (170, 300)])
def test_while_the_ecg_is_dead_the_beats_come_from_the_impedance(resting, start_s, end_s):
    values, truth = resting
    alive = (truth.beats_s < start_s) | (truth.beats_s > end_s)
    result = separate_cardiac(values, RATE_HZ, truth.beats_s[alive])
    dead = slice(round((start_s + 3) * RATE_HZ), round((end_s - 3) * RATE_HZ))
    assert removed_db(result.cleaned, values, truth, dead) > 15
    assert result.warnings[0].startswith("the ECG showed no beats for")


@pytest.mark.parametrize(("rate_bpm", "beats"), [(66, 1), (33, 2), (22, 3), (16, 4)])
def test_breathing_locked_to_the_heart_is_left_and_it_says_so(rate_bpm, beats):
    values, truth = chest(Phase(240, rate_bpm=rate_bpm), heart=Heart(beats_per_breath=beats))
    result = separate_cardiac(values, RATE_HZ, truth.beats_s)
    assert np.std(result.cleaned - values) < 0.02 * np.std(values)
    assert np.diff(result.locked_s).sum() > 200
    assert "locked" in result.warnings[0]


def test_the_published_method_removes_locked_breathing():
    values, truth = chest(Phase(120, rate_bpm=66), heart=Heart(beats_per_breath=1), drift_ohm=0)
    result = separate_cardiac(values, RATE_HZ, truth.beats_s, method="seppa")
    assert np.std(result.cleaned) < 0.5 * np.std(values)
    assert "may have removed breathing" in result.warnings[0]


def test_without_an_ecg_the_beats_come_from_the_impedance(resting):
    values, truth = resting
    result = separate_cardiac(values, RATE_HZ)
    assert result.beats_from == "impedance"
    assert len(result.beats_s) == pytest.approx(len(truth.beats_s), abs=2)
    assert removed_db(result.cleaned, values, truth) > 20


def test_without_an_ecg_or_a_pulse_nothing_is_removed_and_it_says_so():
    values, _ = chest(Phase(300))
    result = separate_cardiac(values, RATE_HZ, [])
    assert np.array_equal(result.cleaned, values)
    assert (result.method, result.beats_from) == ("none", "none")
    assert "not removed" in result.warnings[0]


@pytest.mark.parametrize(("rate_hz", "rate_bpm"), [(5, 15), (10, 12), (25, 30)])
def test_without_an_ecg_a_harmonic_of_paced_breathing_gives_no_heart_rate(rate_hz, rate_bpm):
    paced = Phase(240, rate_bpm=rate_bpm, rate_cv=0, depth_cv=0)
    values, _ = chest(paced, rate_hz=rate_hz, noise_ohm=0)
    summary = pneumo.analyze(pneumo.Recording.from_arrays(rate_hz, ip=values)).summary
    assert summary["heart_rate_bpm"] is None


def test_the_waveforms_grow_with_lung_volume_as_the_subjects_do(resting):
    values, truth = resting
    result = separate_cardiac(values, RATE_HZ, truth.beats_s)
    sizes = np.ptp(result.waveforms, axis=1)
    assert result.waveforms.shape == (4, len(result.phase))
    assert (np.diff(sizes) > 0).all()
    assert sizes.mean() == pytest.approx(0.4, rel=0.1)
    assert result.attenuation_db > 30


@pytest.mark.parametrize(("hz", "gain"), [(0.3, 1), (1.0, 0)])
def test_the_low_pass_stops_at_nine_tenths_of_the_heart_rate(hz, gain):
    values = np.sin(2 * np.pi * hz * np.arange(3000) / RATE_HZ)
    cleaned = remove_cardiac(values, RATE_HZ, np.arange(0, 120, 0.9), method="lowpass")
    assert np.abs(cleaned[300:-300]).max() == pytest.approx(gain, abs=0.06 if gain else 0.01)


def test_savitzky_golay_keeps_a_parabola_and_needs_no_beats():
    parabola = np.linspace(-1, 1, 300) ** 2
    cleaned = remove_cardiac(parabola + 0.1 * (-1) ** np.arange(300), RATE_HZ, method="savgol")
    assert cleaned[30:-30] == pytest.approx(parabola[30:-30], abs=0.005)


@pytest.mark.parametrize("values", [[], [1, 2, 3], np.full(3000, 7), np.full(3000, np.nan)])
def test_a_signal_with_nothing_in_it_comes_back_as_it_was(values):
    assert np.array_equal(remove_cardiac(values, 25, np.arange(100)), values, equal_nan=True)


def test_beats_given_as_samples_and_an_unknown_method_are_refused(resting):
    values, truth = resting
    with pytest.raises(InputError, match="must be in seconds"):
        remove_cardiac(values, RATE_HZ, truth.beats_s * RATE_HZ)
    with pytest.raises(InputError, match="'best' is not a cardiac method"):
        remove_cardiac(values, RATE_HZ, truth.beats_s, method="best")


def test_a_real_cardiac_wave_as_large_as_the_breathing_goes(data):
    ip, ecg = map(pneumo.read(data / "meap" / "217Task2_DZ.acq").channels.get, ("ip", "ecg"))
    beats_s = find_beats(ecg.values, ecg.rate_hz)
    assert separate_cardiac(ip.values, ip.rate_hz, beats_s).attenuation_db > 26
    assert len(separate_cardiac(ip.values, ip.rate_hz).beats_s) == pytest.approx(
        len(beats_s), abs=3
    )


def test_a_harmonic_of_the_breath_at_the_heart_rate_stays_in_the_signal():
    rng, time_s = np.random.default_rng(2), np.arange(round(300 * RATE_HZ)) / RATE_HZ
    starts_s, beats_s = (np.cumsum(rng.normal(mean, 0.04 * mean, 400)) - 4 for mean in (3.2, 0.8))
    breath, beat = (2 * np.pi * np.interp(time_s, at, np.arange(400)) for at in (starts_s, beats_s))
    fourth = 0.02 * np.cos(4 * breath)
    volume = np.cos(breath) / 2 + fourth
    error = remove_cardiac(volume + 0.2 * np.sin(beat), RATE_HZ, beats_s) - volume
    assert error @ fourth / (fourth @ fourth) == pytest.approx(0, abs=0.15)


def test_without_an_ecg_a_spell_of_panting_is_not_taken_for_the_heart():
    panting = Phase(60, rate_bpm=50, tidal_volume_l=0.25)
    values, truth = chest(Phase(120, rate_bpm=12), panting, Phase(100, rate_bpm=12), cardiac=0.3)
    spell = slice(round(130 * RATE_HZ), round(170 * RATE_HZ))
    kept = remove_cardiac(values, RATE_HZ)[spell].std() / (values - truth.cardiac_ohm)[spell].std()
    assert kept > 0.9

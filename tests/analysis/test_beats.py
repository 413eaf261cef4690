import numpy as np
import pytest

from pneumo.analysis.beats import find_beats, mend_beats
from pneumo.synthetic import Heart, Phase, Subject, synthesize
from tests.analysis.subjects import nearest_error


def ecg(rate_hz=125, duration_s=60, **heart):
    subject = Subject((Phase(duration_s),), heart=Heart(**heart))
    recording, truth = synthesize(subject, 5, roles=("ecg",), ecg_rate_hz=rate_hz)
    return recording.channels["ecg"].values, truth.beats_s


@pytest.mark.parametrize(("rate_hz", "gain"), [(64, 1), (125, 1e-3), (125, -1), (1000, -500)])
def test_r_waves_are_found_to_a_few_ms_at_any_rate_unit_and_polarity(rate_hz, gain):
    values, true_s = ecg(rate_hz)
    found_s = find_beats(gain * values + 40, rate_hz)
    assert len(found_s) == pytest.approx(len(true_s), abs=1)
    assert np.abs(nearest_error(found_s, true_s[1:-1])).max() < 0.004


def test_mains_hum_costs_no_beats():
    values, true_s = ecg(250)
    found_s = find_beats(
        values + 0.3 * np.sin(2 * np.pi * 49.9 * np.arange(len(values)) / 250), 250
    )
    assert np.abs(nearest_error(found_s, true_s[1:-1])).max() < 0.004


def test_no_beat_is_lost_or_doubled_where_parts_of_a_long_ecg_meet():
    values, true_s = ecg(duration_s=1250, ectopic_share=0.05)
    assert len(find_beats(values, 125)) == pytest.approx(len(true_s), abs=1)


def test_a_gap_holds_no_beats_and_costs_none_around_it():
    values, true_s = ecg()
    values[2500:5000] = np.nan
    found_s = find_beats(values, 125)
    assert not ((found_s > 20) & (found_s < 40)).any()
    assert np.abs(nearest_error(found_s, true_s[np.abs(true_s - 30) > 10.5][1:-1])).max() < 0.01


@pytest.mark.parametrize(
    "values",
    [[], [1, 2, 3], np.ones(5000), np.full(5000, np.nan), np.random.default_rng(0).random(9000)],
)
def test_what_is_no_ecg_has_no_beats(values):
    assert len(find_beats(values, 125)) == 0


STEADY_S = np.arange(60) * 0.9


def test_missed_beats_are_filled_in_and_false_ones_dropped():
    beats = mend_beats(np.append(np.delete(STEADY_S, [10, 30, 31]), [40.1, np.nan, 9 * 0.9]))
    assert beats.time_s[1:-1] == pytest.approx(STEADY_S)
    assert np.flatnonzero(~beats.regular[1:-1]).tolist() == [9, 10, 29, 30, 31]


def test_an_ectopic_beat_stays_and_its_intervals_are_irregular():
    beats_s = STEADY_S.copy()
    beats_s[20] -= 0.35
    beats = mend_beats(beats_s)
    assert beats.time_s[1:-1] == pytest.approx(beats_s)
    assert np.flatnonzero(~beats.regular[1:-1]).tolist() == [19, 20]


def test_bigeminy_is_not_taken_for_false_or_missed_beats():
    beats_s = STEADY_S - 0.3 * (np.arange(60) % 2)
    assert mend_beats(beats_s).time_s[1:-1] == pytest.approx(beats_s)


@pytest.mark.parametrize("early_s", [0.2, 0.3, 0.45])
def test_in_bigeminy_the_usual_interval_is_the_mean_of_a_pair(early_s):
    beats = mend_beats(STEADY_S - 0.05 * np.sin(STEADY_S / 9) - early_s * (np.arange(60) % 2))
    assert beats.usual_s[5:-5] == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_in_fibrillation_no_beat_is_dropped_and_hardly_one_made_up(seed):
    beats_s = np.cumsum(np.random.default_rng(seed).lognormal(-0.3, 0.25, 500))
    beats = mend_beats(beats_s)
    assert np.isin(beats_s, beats.time_s).mean() > 0.995
    assert len(beats.time_s[1:-1]) <= 1.01 * len(beats_s)


def test_a_long_silence_is_lost_and_not_filled():
    beats = mend_beats(np.delete(STEADY_S, range(20, 35)))
    assert np.diff(beats.time_s)[beats.lost] == pytest.approx([16 * 0.9])


def test_a_false_beat_just_before_a_true_one_does_not_replace_it():
    beats = mend_beats(np.append(STEADY_S, STEADY_S[20] - 0.15))
    assert beats.time_s[1:-1] == pytest.approx(STEADY_S)


@pytest.mark.parametrize("slow_s", [0.85, 1.4])
def test_true_beats_are_kept_among_false_ones_when_the_heart_slows(slow_s):
    true_s = np.cumsum(np.r_[np.full(100, 0.4), np.linspace(0.4, slow_s, 6), np.full(40, slow_s)])
    time_s = np.arange(0, true_s[-1] + 0.5, 1 / 250)
    ecg = np.random.default_rng(0).normal(0, 0.02, len(time_s))
    for at_s, width_s, height in (
        (-0.13, 0.02, 0.15),
        (0, 0.008, 1),
        (0.02, 0.008, -0.4),
        (0.2, 0.04, 0.2),
    ):
        ecg += height * np.exp(-(((time_s[:, None] - true_s - at_s) / width_s) ** 2) / 2).sum(
            axis=1
        )
    found_s = find_beats(ecg, 250)
    assert np.abs(found_s - true_s[:, None]).min(axis=1).max() < 0.02

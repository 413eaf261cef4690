"""Slow and uneven hearts, and what must not disturb the removal of their wave."""

import numpy as np
import pytest

from pneumo.analysis.cardiac import remove_cardiac, separate_cardiac
from pneumo.analysis.filters import low_pass
from pneumo.synthetic import Phase
from tests.analysis.subjects import RATE_HZ, chest, removed_db

PAUSE = slice(round(123 * RATE_HZ), round(147 * RATE_HZ))
RHYTHMS = {
    "bigeminy": lambda _: np.tile([0.55, 1.2], 200),
    "tight bigeminy": lambda _: np.tile([0.45, 1.05], 220),
    "trigeminy": lambda _: np.tile([0.85, 0.5, 1.2], 130),
    "fibrillation": lambda random: random.lognormal(-0.2, 0.22, 450),
    "late bigeminy": lambda _: np.append(np.full(110, 0.9), np.tile([0.6, 1.2], 130)),
    "32 a minute": lambda _: np.full(180, 60 / 32),
    "42 a minute": lambda _: np.full(230, 60 / 42),
}


def sleeper(rhythm, size, seed):
    """Return breaths of 1 ohm with a pause of 30 s, a cardiac wave, and its beats."""
    phases = Phase(120), Phase(30, "apnea_central"), Phase(120)
    breathing, _ = chest(*phases, seed=seed)
    random = np.random.default_rng(seed)
    intervals_s = RHYTHMS[rhythm](random)
    intervals_s = intervals_s * random.lognormal(0, 0.02, len(intervals_s))
    beats_s = np.cumsum(intervals_s) - 2
    strokes = np.clip(intervals_s / np.mean(intervals_s) * 1.3 - 0.3, 0.3, 1.5)
    since_s = (np.arange(len(breathing))[:, None] / RATE_HZ - beats_s).clip(0, 0.85)
    # The impedance falls fast as the heart ejects, and comes back slowly.
    shape = -(1 + np.tanh((since_s - 0.2) / 0.05)) * (1 + np.cos(np.pi * since_s / 0.85)) / 3
    return breathing, size * shape @ (strokes * random.lognormal(0, 0.05, len(strokes))), beats_s


@pytest.mark.parametrize("rhythm", RHYTHMS)
@pytest.mark.parametrize(("size", "seed"), [(0.2, 1), (0.45, 2), (0.8, 3)])
def test_a_pause_is_left_flat_under_any_rhythm(rhythm, size, seed):
    breathing, wave, beats_s = sleeper(rhythm, size, seed)
    error = remove_cardiac(breathing + wave, RATE_HZ, beats_s) - breathing
    assert np.ptp(error[PAUSE]) < 0.25 * size
    assert error.std() < 0.25 * wave.std()


@pytest.mark.parametrize("rhythm", RHYTHMS)
@pytest.mark.parametrize(("size", "seed"), [(0.3, 4), (0.7, 5)])
def test_without_an_ecg_most_of_the_wave_goes_under_any_rhythm(rhythm, size, seed):
    breathing, wave, _ = sleeper(rhythm, size, seed)
    result = separate_cardiac(breathing + wave, RATE_HZ)
    assert (result.cleaned - breathing)[PAUSE].std() < 0.25 * wave.std()
    if rhythm == "fibrillation":
        assert "some cardiac wave may remain" in result.warnings[1]


@pytest.mark.parametrize("rhythm", RHYTHMS)
def test_no_rhythm_draws_a_wave_where_there_is_none(rhythm):
    breathing, _, beats_s = sleeper(rhythm, 0, 6)
    assert np.std(remove_cardiac(breathing, RATE_HZ, beats_s) - breathing) < 0.01


@pytest.mark.parametrize("duration_s", [12, 20, 40])
@pytest.mark.parametrize("rhythm", ["bigeminy", "fibrillation", "42 a minute"])
def test_a_short_signal_is_never_made_worse(rhythm, duration_s):
    breathing, wave, beats_s = sleeper(rhythm, 0.4, 7)
    short = slice(round(duration_s * RATE_HZ))
    error = remove_cardiac((breathing + wave)[short], RATE_HZ, beats_s) - breathing[short]
    assert error.std() <= wave[short].std()


@pytest.mark.parametrize("known_s", [(0, 25), (200, 235)])
def test_a_few_beats_in_a_long_silence_do_not_take_the_breathing_with_them(known_s):
    breathing, _ = chest(Phase(270))
    beats_s = known_s[0] + np.cumsum(np.random.default_rng(0).lognormal(-0.7, 0.12, 200))
    beats_s = beats_s[beats_s < known_s[1]]
    assert np.abs(remove_cardiac(breathing, RATE_HZ, beats_s) - breathing).max() < 0.1


@pytest.fixture(scope="module")
def resting():
    values, truth = chest(Phase(700), cardiac=0.4)
    return values, truth, remove_cardiac(values, RATE_HZ, truth.beats_s)


@pytest.mark.parametrize(("rhythm", "gain"), [("fibrillation", 30), ("32 a minute", 0.1)])
def test_another_person_appended_changes_nothing_minutes_before(resting, rhythm, gain):
    values, truth, alone = resting
    breathing, wave, beats_s = sleeper(rhythm, 0.5, 8)
    both_s = np.append(truth.beats_s, 700 + beats_s[beats_s > 0])
    joined = remove_cardiac(np.append(values, gain * (breathing + wave)), RATE_HZ, both_s)
    early = slice(round(280 * RATE_HZ))
    assert np.abs(joined[early] - alone[early]).max() < 0.002


@pytest.mark.parametrize("late", [60, 333])
def test_a_later_start_hardly_changes_the_result(resting, late):
    values, truth, whole = resting
    later = remove_cardiac(values[late:], RATE_HZ, truth.beats_s - late / RATE_HZ)
    assert np.std(later - whole[late:]) < 0.05 * truth.cardiac_ohm.std()


@pytest.mark.parametrize(("with_ecg", "least_db"), [(True, 22), (False, 15)])
def test_the_wave_goes_right_up_to_many_short_gaps(resting, with_ecg, least_db):
    values, truth, _ = resting
    random, gapped = np.random.default_rng(9), values.copy()
    for start in np.cumsum(random.integers(50, 150, 200)):
        gapped[start : start + random.integers(3, 11)] = np.nan
    cleaned = remove_cardiac(gapped, RATE_HZ, truth.beats_s if with_ecg else None)
    assert removed_db(cleaned, values, truth) > least_db


@pytest.mark.parametrize("rhythm", ["bigeminy", "fibrillation", "42 a minute"])
@pytest.mark.parametrize(("steps_hz", "height"), [(1.7, 1.5), (2.05, 0.6)])
def test_footsteps_add_nothing_to_the_band_of_breathing(rhythm, steps_hz, height):
    breathing, wave, beats_s = sleeper(rhythm, 0.1, 10)
    time_s = np.arange(len(wave)) / RATE_HZ
    steps = np.clip((time_s - 70) / 5, 0, 1) * height / 2 * np.sin(2 * np.pi * steps_hz * time_s)
    error = remove_cardiac(breathing + wave + steps, RATE_HZ, beats_s) - breathing - steps
    assert low_pass(error, RATE_HZ, 0.5).std() < 0.025

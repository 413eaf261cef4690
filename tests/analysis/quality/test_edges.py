"""Each limit of the judgement of quality, from both sides."""

import numpy as np
import pytest

from pneumo.analysis.evidence.effort import find_effort
from pneumo.analysis.evidence.trace import Trace, follow
from pneumo.analysis.quality import Quality, contact, find_faults
from pneumo.analysis.quality.health import judge_alone
from pneumo.analysis.quality.repairs import restore_gain, undo_resets
from pneumo.analysis.spans import Spans
from pneumo.recording import Channel
from tests.analysis.plain_breathing import RATE_HZ, breathing, during, still


def noise(count, size, seed=0):
    return np.random.default_rng(seed).normal(0, size, count)


def test_a_minute_is_valid_if_three_quarters_of_it_are():
    quality = Quality(300, {"motion": Spans.of([10, 110], [24, 126])})
    assert quality.valid_minutes(np.array([60.0, 160.0])).tolist() == [True, False]


@pytest.mark.parametrize(("noise_swing", "known"), [(0.09, True), (0.11, False)])
def test_a_chest_is_known_to_be_still_only_if_its_noise_could_hide_no_effort(noise_swing, known):
    flat = np.zeros(600)
    trace = Trace(flat, flat, flat, flat + noise_swing, flat + 2)
    assert bool(len(find_effort(trace, flat + 1, Spans.of()).still)) == known


@pytest.mark.parametrize(
    ("level", "off"), [(-2.7, True), (-1.4, False), (9.5, False), (11.5, True)]
)
def test_a_pause_further_off_than_lungs_go_is_a_sensor_that_came_off(level, off):
    chest = Channel(np.r_[breathing(60), level + still(30), breathing(60)], RATE_HZ)
    assert contact.detached((60, 90), follow(chest), chest, 1.0) == off


def uneven(seed, wander, noise_swing):
    """Return the trace of five minutes of steady breaths, and ten of small ones with no rhythm."""
    random = np.random.default_rng(seed)
    steady = (1 - np.cos(np.arange(3000) * np.pi / 20)) / 2
    swings = [0.2 * np.hanning(length) for length in random.integers(8, 70, 170)]
    small = np.concatenate(swings)[:6000]
    small += wander * 0.2 * np.sin(np.arange(6000) * np.pi / 80 / 2.9)
    whole, depth = np.r_[steady, small], np.repeat([1.0, 0.2], [3000, 6000])
    return Trace(whole, whole, depth, 0 * depth + noise_swing, 0 * depth + 4)


@pytest.mark.parametrize(
    ("wander", "noise_swing", "alive"),
    [(0.12, 0, True), (0.19, 0, False), (0, 0.09, True), (0, 0.11, False)],
)
def test_breaths_with_no_rhythm_are_alive_if_they_clearly_return_to_one_level(
    wander, noise_swing, alive
):
    assert (len(contact.lifeless(uneven(0, wander, noise_swing), None, Spans.of())) == 0) == alive


def flat_for_ten_seconds(noise_size=0.0, jump=0.0):
    """The breaths pause, as people's do, so that the smallest step of the signal is the noise's."""
    breaths = np.tile(np.r_[breathing(4), still(1)], 10)
    chest = np.r_[breaths, still(10), breaths] + noise(110 * RATE_HZ, noise_size)
    chest[during(50, 60)] = -jump
    return find_faults(Channel(chest, RATE_HZ), 110)


def test_a_flat_is_a_rest_only_where_there_is_next_to_no_noise():
    assert list(flat_for_ten_seconds(1.7e-4).lead_off) == []
    assert list(flat_for_ten_seconds(2.4e-4).lead_off) == [(49.5, 60.5)]


@pytest.mark.parametrize(("jump", "off"), [(0.12, False), (0.16, True)])
def test_a_flat_that_the_signal_jumps_to_is_no_rest(jump, off):
    assert len(flat_for_ten_seconds(jump=jump).lead_off) == off


def clipping(start_s, end_s):
    chest = breathing(120) + noise(120 * RATE_HZ, 0.003)
    chest[during(start_s, end_s)] = np.minimum(chest[during(start_s, end_s)], 0.7)
    return Channel(chest, RATE_HZ)


@pytest.mark.parametrize(("tips", "found"), [(2, 0), (3, 3)])
def test_a_rail_inside_the_signals_range_shows_by_being_met_three_times(tips, found):
    assert len(find_faults(clipping(40, 40 + 4 * tips), 120).clipped) == found


@pytest.mark.parametrize(("seconds", "habit"), [(52, False), (72, True)])
def test_clipping_for_half_of_a_short_recording_is_the_recorders_habit(seconds, habit):
    chest = clipping(0, seconds)
    health = judge_alone(follow(chest), chest, find_faults(chest, 120))
    assert (len(health.tips), len(health.clipped)) == (habit, not habit)


def collapsed(gain, noise_gain, seconds=20):
    inside = np.arange(200 * RATE_HZ) // RATE_HZ // 20 == 5
    inside &= np.arange(len(inside)) < (100 + seconds) * RATE_HZ
    chest = breathing(200) * np.where(inside, gain, 1)
    return restore_gain(chest + noise(len(chest), 0.003) * np.where(inside, noise_gain, 1), RATE_HZ)


@pytest.mark.parametrize(
    ("gain", "noise_gain", "found"),
    [
        (0.01, 0.01, True),
        (0.1, 0.1, True),
        (0.15, 0.15, False),
        (0.01, 1, False),
        (0.025, 0.01, True),
        (0.035, 0.01, False),
    ],
)
def test_the_gain_has_collapsed_if_noise_and_swing_fall_far_and_alike(gain, noise_gain, found):
    assert len(collapsed(gain, noise_gain)[1]) == found


def test_a_collapse_is_scaled_up_and_only_its_edges_are_lost():
    restored, spans = collapsed(0.01, 0.01)
    assert list(spans) == [(98, 122)]
    assert np.isnan(restored).sum() == 6 * RATE_HZ
    assert np.ptp(restored[during(102, 118)]) == pytest.approx(1, rel=0.15)


@pytest.mark.parametrize(("seconds", "found"), [(4, False), (6, True)])
def test_a_collapse_must_outlast_its_edges(seconds, found):
    assert len(collapsed(0.01, 0.01, seconds)[1]) == found


@pytest.mark.parametrize(("spread", "undone"), [(1, True), (2, True), (3, False)])
def test_a_reset_may_take_two_samples_but_no_more(spread, undone):
    drifting = breathing(40) - np.arange(40 * RATE_HZ) / RATE_HZ / 5
    steps = np.zeros(len(drifting))
    for first in range(spread):
        steps[4 * RATE_HZ + first :: 4 * RATE_HZ] = 0.8 / spread
    volume, _ = undo_resets(drifting + np.cumsum(steps), RATE_HZ)
    assert (np.abs(volume - drifting).max() < 0.3) == undone

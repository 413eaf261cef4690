import numpy as np
import pytest
from scipy.io import loadmat
from scipy.signal import lfilter

import pneumo
from pneumo import find_breaths
from pneumo.analysis.breaths.band import breathing_band
from pneumo.analysis.breaths.host import SHORT_GAP_SHARE
from pneumo.analysis.spectra import Spectra
from pneumo.errors import InputError
from pneumo.synthetic import Heart, Phase
from tests.analysis.subjects import RATE_HZ, chest, nearest_error
from tools.score import bidmc


def assert_same_breaths(found, true):
    """Every breath but the first and last is found once, and nothing else is."""
    reach_s = 0.2 * np.median(true.end_s - true.onset_s)
    assert np.abs(nearest_error(found.peak_s, true.peak_s[1:-1])).max() < reach_s
    assert np.abs(nearest_error(true.peak_s, found.peak_s)).max() < reach_s
    assert len(found) <= len(true)


@pytest.mark.parametrize("rate_hz", [10, 32, 1000])
@pytest.mark.parametrize("rate_bpm", [4, 15, 40, 80])
def test_every_rate_of_breathing_is_counted_at_every_sample_rate(rate_bpm, rate_hz):
    values, truth = chest(Phase(120, rate_bpm=rate_bpm), cardiac=0.05, rate_hz=rate_hz)
    assert_same_breaths(find_breaths(values, rate_hz), truth.breaths)


@pytest.mark.parametrize(("rate_bpm", "heart_bpm"), [(6, 50), (15, 70), (24, 62), (45, 130)])
def test_a_cardiac_wave_as_large_as_the_breathing_is_not_counted(rate_bpm, heart_bpm):
    values, truth = chest(Phase(180, rate_bpm=rate_bpm), cardiac=1, heart=Heart(heart_bpm))
    assert_same_breaths(find_breaths(values, RATE_HZ), truth.breaths)


@pytest.mark.parametrize("cardiac", [0, 0.15, 1])
@pytest.mark.parametrize("apnea_s", [12, 150])
def test_nothing_is_invented_in_an_apnea_and_no_breath_spans_it(apnea_s, cardiac):
    values, truth = chest(Phase(90), Phase(apnea_s, "apnea_central"), Phase(90), cardiac=cardiac)
    found = find_breaths(values, RATE_HZ)
    assert_same_breaths(found, truth.breaths)
    assert (found.end_s - found.onset_s).max() < 6


@pytest.mark.parametrize(
    "middle",
    [
        Phase(60, tidal_volume_l=0.08),
        Phase(120, sighs_per_hour=200),
        Phase(60, rate_bpm=60),
        Phase(60, rate_cv=0.2, depth_cv=0.3),
    ],
    ids=["shallow", "sighs", "panting", "irregular"],
)
def test_a_change_of_breathing_is_followed(middle):
    values, truth = chest(Phase(90), middle, Phase(90), cardiac=0.05)
    assert_same_breaths(find_breaths(values, RATE_HZ), truth.breaths)


@pytest.mark.parametrize(("cardiac", "within_s"), [(0, 0.1), (0.4, 0.2)])
def test_the_onset_is_the_end_of_the_pause(cardiac, within_s):
    values, truth = chest(Phase(180, rate_bpm=10, tptef_te=0.2, pause_te=0.5), cardiac=cardiac)
    found = find_breaths(values, RATE_HZ)
    assert np.abs(nearest_error(found.onset_s, truth.breaths.onset_s[1:])).max() < within_s
    assert np.array_equal(found.end_s[:-1], found.onset_s[1:])


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (1e-9, 0), (1e6, -3e11)])
def test_amplitude_is_in_the_signals_unit(gain, offset):
    values, truth = chest(Phase(120), drift_ohm=0)
    found = find_breaths(gain * values + offset, RATE_HZ)
    assert found.amplitude == pytest.approx(2 * gain * truth.breaths.amplitude, rel=0.02)


def test_airflow_gives_the_moments_and_volumes_of_its_breaths():
    _, truth = chest(Phase(240, pause_te=0.2), rate_hz=100)
    found = find_breaths(truth.flow_l_s + 0.2, 100, kind="flow")
    assert found.onset_s[1:] == pytest.approx(truth.breaths.onset_s[1:], abs=0.05)
    assert found.amplitude == pytest.approx(truth.breaths.amplitude, rel=0.05)


def test_clipped_breaths_count_once():
    values, truth = chest(Phase(120), cardiac=0.1, drift_ohm=0)
    clipped = np.clip(values, *np.percentile(values, [35, 70]))
    assert_same_breaths(find_breaths(clipped, RATE_HZ), truth.breaths)


@pytest.mark.parametrize("method", ["host", "mantyla"])
def test_no_breath_reaches_into_a_gap(method):
    values, truth = chest(Phase(120))
    values[1000:1500] = np.nan
    found = find_breaths(values, RATE_HZ, method)
    assert not ((found.end_s > 40) & (found.onset_s < 60)).any()
    clear_s = truth.breaths.peak_s[np.abs(truth.breaths.peak_s - 50) > 15][1:-1]
    assert np.abs(nearest_error(found.peak_s, clear_s)).max() < 0.15


def test_single_lost_samples_cost_no_breath():
    values, truth = chest(Phase(120))
    values[::37] = np.nan
    assert_same_breaths(find_breaths(values, RATE_HZ), truth.breaths)


def test_a_jump_to_the_rail_does_not_drown_its_neighbours():
    values, truth = chest(Phase(240), cardiac=0.1)
    values[3000:3250] = 25_000
    clear_s = truth.breaths.peak_s[np.abs(truth.breaths.peak_s - 125) > 9]
    assert np.abs(nearest_error(find_breaths(values, RATE_HZ).peak_s, clear_s)).max() < 0.3


def test_a_lone_breath_is_found_also_as_a_column_of_integers():
    breath = np.pad(1000 * np.hanning(100), 500).astype(int)[:, None]
    assert find_breaths(breath, RATE_HZ).peak_s == pytest.approx([22], abs=0.1)


@pytest.mark.parametrize("method", ["host", "mantyla"])
@pytest.mark.parametrize(
    "values",
    [[], [1, 2, 1], np.full(3000, 7.1), np.full(3000, np.nan), np.full(3000, np.inf), range(3000)],
)
def test_a_signal_without_breathing_has_no_breaths(values, method):
    assert len(find_breaths(values, RATE_HZ, method)) == 0


@pytest.mark.parametrize("kind", ["volume", "flow"])
def test_noise_has_no_breaths(kind):
    assert len(find_breaths(np.random.default_rng(0).normal(size=15_000), RATE_HZ, kind=kind)) == 0


def test_drift_and_steps_are_no_breaths():
    time_s = np.arange(15_000) / RATE_HZ
    assert len(find_breaths(np.sin(time_s / 15), RATE_HZ)) == 0
    assert len(find_breaths(time_s > 200, RATE_HZ)) == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [({"method": "best"}, "'best'"), ({"kind": "air"}, "'air'"), ({"rate_hz": 0.04}, "0.04 Hz")],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        find_breaths(**{"signal": np.zeros(100), "rate_hz": 25, **options})


def test_bidmc_breaths_agree_with_their_annotators(data):
    records = list(bidmc.records(data / "bidmc"))
    f1, error_bpm = bidmc.score([(r, find_breaths(r.channel.values, 125).peak_s) for r in records])
    assert f1 >= 0.985
    assert error_bpm <= 0.3


def test_onsets_agree_with_the_marks_of_labchart(data):
    recording = pneumo.read(data / "formats" / "labchart_file.example.txt")
    marked_s = np.array([mark.time_s for mark in recording.marks if mark.label == "INSPI"])
    found = find_breaths(recording.channels["flow"].values, 100, kind="flow")
    assert np.percentile(np.abs(nearest_error(found.onset_s, marked_s)), 95) < 0.05


@pytest.mark.parametrize("start_s", [112, 116, 120, 124])
def test_no_breath_is_lost_where_quick_shallow_breathing_meets_slow_and_deep(start_s):
    quick = Phase(60, rate_bpm=36, tidal_volume_l=0.2)
    values, truth = chest(Phase(start_s, rate_bpm=12), quick, Phase(100, rate_bpm=12))
    assert_same_breaths(find_breaths(values, RATE_HZ), truth.breaths)


def footsteps(length, steps_hz, height, start_s, end_s):
    time_s = np.arange(length) / RATE_HZ
    phase = 2 * np.pi * steps_hz * time_s + np.sin(time_s / 7)
    wave = np.sin(phase) + 0.3 * np.sin(2 * phase + 1) + 0.1 * np.sin(3 * phase)
    return height / 2 * wave * (time_s > start_s) * (time_s < end_s)


@pytest.mark.parametrize("walk_s", [(50, 70), (150, 250), (90, 310), (0, 400)])
@pytest.mark.parametrize(("steps_hz", "height"), [(1.4, 1.0), (1.8, 0.4), (2.1, 1.8), (2.5, 1.3)])
def test_footsteps_are_no_breaths_and_stay_out_of_an_apnea(steps_hz, height, walk_s):
    values, truth = chest(Phase(185), Phase(30, "apnea_central"), Phase(185), cardiac=0.1)
    values = values - values.mean() + footsteps(len(values), steps_hz, height, *walk_s)
    assert_same_breaths(find_breaths(values, RATE_HZ), truth.breaths)
    band = breathing_band(Spectra(values, RATE_HZ), 1, RATE_HZ)
    assert np.ptp(band.values[round(195 * RATE_HZ) : round(205 * RATE_HZ)]) < 0.1


@pytest.mark.parametrize("seconds", [20, 45, 200])
@pytest.mark.parametrize(("rate_bpm", "volume_l"), [(85, 0.4), (110, 0.2)])
def test_uneven_panting_as_quick_as_footsteps_is_counted(rate_bpm, volume_l, seconds):
    panting = Phase(seconds, rate_bpm=rate_bpm, tidal_volume_l=volume_l, depth_cv=0.2)
    values, truth = chest(Phase(95), panting, Phase(90), cardiac=0.05)
    assert len(find_breaths(values, RATE_HZ)) == pytest.approx(len(truth.breaths), abs=2)


def test_an_infants_quick_breaths_between_movements_are_counted(data):
    belts = loadmat(data / "infant_rip" / "Test_Data_01_preproc.mat")["data"][:, 1:3]
    peaks_s = find_breaths(belts.sum(axis=1), 50).peak_s
    assert np.count_nonzero((peaks_s > 332) & (peaks_s < 350)) == pytest.approx(25, abs=2)


@pytest.mark.parametrize(("rate_bpm", "noise"), [(10, 0.2), (15, 0.35), (22, 0.3)])
def test_breaths_are_found_in_noise_and_none_in_its_apnea(rate_bpm, noise):
    calm = Phase(120, rate_bpm=rate_bpm)
    values, truth = chest(calm, Phase(40, "apnea_central"), calm, noise_ohm=noise, rate_hz=16)
    assert_same_breaths(find_breaths(values, 16), truth.breaths)


@pytest.mark.parametrize("gain", [0.005, 0.03, 40])
@pytest.mark.parametrize("at_s", [200, 700])
def test_breaths_are_found_on_both_sides_of_a_lasting_change_of_gain(gain, at_s):
    values, truth = chest(Phase(1000), cardiac=0.1)
    values -= values.mean()
    values[round(at_s * RATE_HZ) :] *= gain
    clear_s = truth.breaths.peak_s[np.abs(truth.breaths.peak_s - at_s) > 40][1:-1]
    assert np.abs(nearest_error(find_breaths(values, RATE_HZ).peak_s, clear_s)).max() < 0.5


@pytest.mark.parametrize("memory", [0, 0.9, 0.99])
def test_a_sensor_that_has_come_off_and_wanders_gives_no_breaths(memory):
    values, truth = chest(Phase(300))
    wander = lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=45_000))
    found = find_breaths(np.append(values, values[-1] + 0.002 * wander / wander.std()), RATE_HZ)
    assert_same_breaths(found, truth.breaths)


@pytest.mark.parametrize("gain", [0.01, 1, 1e5])
def test_what_comes_later_does_not_change_earlier_breaths(gain):
    values, _ = chest(Phase(200), Phase(40, tidal_volume_l=0.05), Phase(400), cardiac=0.2)
    other, _ = chest(Phase(400, rate_bpm=50), seed=2)
    joined = np.append(values, values[-1] + gain * (other - other[0]))
    alone_s, joined_s = (find_breaths(x, RATE_HZ).peak_s for x in (values, joined))
    assert joined_s[joined_s < 500] == pytest.approx(alone_s[alone_s < 500], abs=0.05)


@pytest.mark.parametrize("kind", ["volume", "flow"])
@pytest.mark.parametrize("rate_bpm", [7, 14, 40])
@pytest.mark.parametrize("length", [0.75, 1.4])
def test_a_gap_is_short_or_long_beside_the_breath(length, rate_bpm, kind):
    values, truth = chest(Phase(240, rate_bpm=rate_bpm))
    values = truth.flow_l_s if kind == "flow" else values
    periods = np.arange(len(values)) / RATE_HZ * rate_bpm / 60
    lost = (periods + 1) % 2.3 < length * SHORT_GAP_SHARE
    found = find_breaths(np.where(lost, np.nan, values), RATE_HZ, kind=kind)
    if length < 1:
        assert_same_breaths(found, truth.breaths)
    else:
        lost_s = np.flatnonzero(lost)[:, None] / RATE_HZ
        assert not ((lost_s > found.onset_s + 0.01) & (lost_s < found.end_s - 0.01)).any()


def test_the_top_of_a_breath_between_two_long_gaps_is_no_breath():
    time_s = np.arange(3000) / RATE_HZ
    values = np.cos(np.pi / 2 * time_s)
    values[(np.abs(time_s - 60) > 0.4) & (np.abs(time_s - 60) < 1.8)] = np.nan
    assert np.abs(find_breaths(values, RATE_HZ).peak_s - 60).min() > 3


@pytest.mark.parametrize(
    ("name", "count"), [("noisy_15", 30), ("quiet_start", 14), ("radio_pauses", 42)]
)
def test_awkward_files_give_every_breath(data, name, count):
    (channel,) = pneumo.read(data / "cases" / f"{name}.csv").channels.values()
    assert len(find_breaths(channel.values, channel.rate_hz)) == count


def test_a_real_burst_of_four_quick_swings_is_counted(data):
    (channel,) = pneumo.read(data / "cases" / "zephyr_fast_burst.csv").channels.values()
    peaks_s = find_breaths(channel.values, channel.rate_hz).peak_s
    assert np.count_nonzero((peaks_s > 100.1) & (peaks_s < 104.1)) == 4

"""A slow or uneven heart goes on through an apnea, and its wave is no breath."""

import numpy as np
import pytest

import pneumo
from pneumo.synthetic import Heart, Impedance
from tests.analysis.untidy import nights

ECG_RATE_HZ = 125


def bump(time_s, centre_s, width_s):
    return np.exp(-0.5 * ((time_s - centre_s) / width_s) ** 2)


def train(time_s, beats_s, sizes, shape):
    """Add up a shape at each beat, each of its own size."""
    total = np.zeros(len(time_s))
    for beat_s, size in zip(beats_s, sizes, strict=True):
        near = slice(*np.searchsorted(time_s, [beat_s - 0.3, beat_s + 1.2]))
        total[near] += size * shape(time_s[near] - beat_s)
    return total


def complex_mv(since_s):
    return (
        bump(since_s, 0, 0.012) - 0.2 * bump(since_s, 0.035, 0.01) + 0.2 * bump(since_s, 0.24, 0.04)
    )


def pulse(since_s):
    """Impedance falls as the blood arrives, and overshoots a little. About 1 from peak to peak."""
    return 0.38 * bump(since_s, 0.55, 0.16) - 0.72 * bump(since_s, 0.25, 0.085)


def beating(intervals_s, wave, seed):
    """Return five central apneas under this heart. A beat pumps what its interval let in."""
    chest = Impedance(cardiac_share=0)
    recording, truth = nights.night(["ip"], seed, ["apnea_central"], 5, impedance=chest)
    beats_s = np.cumsum(intervals_s)
    strokes = np.interp(intervals_s, [0.4, 1.1], [0.25, 1])
    recording = nights.changed(
        recording, ["ip"], lambda ohm, time_s: ohm + wave * train(time_s, beats_s, strokes, pulse)
    )
    time_s = np.arange(round(recording.duration_s * ECG_RATE_HZ)) / ECG_RATE_HZ
    ecg = train(time_s, beats_s, np.ones(len(beats_s)), complex_mv)
    ecg += np.random.default_rng(seed).normal(0, 0.015, len(ecg))
    return nights.with_channels(recording, ecg=pneumo.Channel(ecg, ECG_RATE_HZ, "mV", "ecg")), truth


def assert_apneas_and_breaths(recording, truth):
    analysis = pneumo.analyze(recording)
    nights.assert_events(analysis, nights.true_spans(truth), "apnea$|apnea_central", 6)
    nights.assert_breaths(analysis, truth.breaths.peak_s)


@pytest.mark.parametrize(
    ("rhythm_s", "wave"),
    [((0.55, 1.2), 0.5), ((0.45, 0.95), 0.4), ((0.6, 1.4), 0.7), ((0.85, 0.5, 1.2), 0.6)],
    ids=str,
)
def test_early_beats_that_pump_little_hide_no_apnea(rhythm_s, wave):
    intervals_s = np.resize(rhythm_s, 1400) * np.random.default_rng(0).normal(1, 0.02, 1400)
    assert_apneas_and_breaths(*beating(intervals_s, wave, round(10 * wave)))


@pytest.mark.parametrize(("mean_bpm", "wave"), [(65, 0.4), (85, 0.6), (110, 0.7)])
def test_fibrillation_hides_no_apnea(mean_bpm, wave):
    intervals_s = np.random.default_rng(mean_bpm).gamma(16, 60 / mean_bpm / 16, 2000).clip(0.33)
    assert_apneas_and_breaths(*beating(intervals_s, wave, mean_bpm))


@pytest.mark.parametrize(
    ("roles", "heart_bpm", "wave", "rate_bpm"),
    [
        (("ip",), 37, 0.5, 14),
        (("ip",), 42, 0.4, 11),
        (nights.CHEST, 33, 0.6, 13),
    ],
)
def test_a_slow_hearts_wave_is_not_breathing(roles, heart_bpm, wave, rate_bpm):
    subject = {"heart": Heart(heart_bpm), "impedance": Impedance(cardiac_share=wave)}
    assert_apneas_and_breaths(
        *nights.night(roles, heart_bpm, ["apnea_central"], 5, rate_bpm, **subject)
    )


def test_a_slow_smooth_wave_that_cannot_be_removed_is_named_and_hides_no_event():
    """Three beats a breath and no ECG: the apneas may pass for hypopneas."""
    subject = {"heart": Heart(35), "impedance": Impedance(cardiac_share=0.3)}
    recording, truth = nights.night(["ip"], 35, ["apnea_central"], 5, 12, **subject)
    analysis = pneumo.analyze(recording)
    nights.assert_events(analysis, nights.true_spans(truth))
    assert any("cardiac wave" in warning for warning in analysis.warnings)

import numpy as np
import pytest

from pneumo.agreement.minute_volume import regression_r2, rejection_curve
from pneumo.analysis.mantyla import fuse
from pneumo.analysis.ventilation import minute_volume
from pneumo.recording import Breaths
from tests.analysis.plain_breathing import analysed, breathing, sensed, spans, still


def breaths_at(onset_s, duration_s=4.0, amplitude=0.5):
    onset_s = np.asarray(onset_s, float)
    return Breaths(onset_s, onset_s + 1, onset_s + duration_s, amplitude + 0 * onset_s)


@pytest.mark.parametrize("method", ["default", "buffer", "median"])
def test_steady_breathing_gives_rate_times_depth_at_any_moment(method):
    breaths = breaths_at(np.arange(0, 300, 7.5), 7.5)
    assert minute_volume(breaths, np.arange(70, 290, 1.3), method) == pytest.approx(4.0)


def test_the_default_falls_in_an_apnea_where_the_buffer_hides_it():
    breaths = breaths_at(np.r_[0:100:4, 170:300:4])
    time_s = np.array([130.0, 165.0])
    assert minute_volume(breaths, time_s) == pytest.approx([3.75, 0.0])
    assert minute_volume(breaths, time_s, "buffer") == pytest.approx([7.5, np.nan], nan_ok=True)


def test_the_median_passes_over_a_sigh():
    breaths = breaths_at(np.arange(0, 100, 4))
    breaths.amplitude[15] = 3.0
    assert minute_volume(breaths, np.array([90.0]), "median") == pytest.approx(7.5)
    assert minute_volume(breaths, np.array([90.0]), "buffer") > 9


def test_fusion_uses_the_sensors_that_have_a_value():
    curves = np.array([[1, 1, np.nan], [2, np.nan, np.nan], [9, 3, np.nan]])
    assert fuse(curves, "mean") == pytest.approx([4, 2, np.nan], nan_ok=True)
    assert fuse(curves, "median") == pytest.approx([2, 2, np.nan], nan_ok=True)


def test_median_fusion_outvotes_a_belt_that_slips():
    good = [sensed(breathing(400), seed=seed) for seed in (1, 2)]
    belts = {"belt_1": good[0], "belt_2": good[1]}
    belts["belt_3"] = sensed(breathing(200), breathing(200, depth=0.4))
    last = {
        fusion: analysed(**belts, settings={"fusion": fusion}).trend.iloc[-1]
        for fusion in ("mean", "median")
    }
    assert last["median"]["minute_volume_relative"] == pytest.approx(1.0, abs=0.03)
    assert last["mean"]["minute_volume_relative"] == pytest.approx(0.8, abs=0.03)


def test_a_long_apnea_is_valid_time_with_no_ventilation():
    trend = analysed(sensed(breathing(160), still(80), breathing(100))).trend.set_index("time_s")
    assert trend["valid"].all()
    assert trend.loc[150, "minute_volume_relative"] == pytest.approx(1, abs=0.03)
    assert trend.loc[235, ["minute_volume_relative", "rate_bpm"]].tolist() == [0, 0]


def test_a_change_of_posture_starts_a_new_baseline():
    signal = sensed(breathing(200), 3 + breathing(240, depth=0.4))
    posture = np.repeat(["supine", "left"], [5000, 6000])
    known, unknown = analysed(signal, posture=posture), analysed(signal)
    assert known.trend["minute_volume_relative"].to_numpy() == pytest.approx(1, abs=0.06)
    assert set(known.events["kind"]) == {"posture_change", "motion"}
    assert unknown.trend["minute_volume_relative"].iloc[-1] == pytest.approx(1, abs=0.06)
    assert any("posture is not known" in warning for warning in unknown.warnings)


def test_low_ventilation_must_be_sustained():
    low = [breathing(seconds, 10, 0.45) for seconds in (60, 240)]
    analysis = analysed(sensed(breathing(160), low[0], breathing(200), low[1], breathing(200)))
    assert spans(analysis, "low_ventilation") == pytest.approx(np.array([[420, 660]]), abs=20)


def test_model_1_forgives_a_gain_a_posture_and_model_2_does_not():
    reference = np.tile(np.linspace(2, 12, 20), 2)
    posture = np.repeat(["supine", "left"], 20)
    estimate = np.where(posture == "left", 0.3 * reference + 1, reference)
    assert regression_r2(estimate, reference, posture) == pytest.approx(1)
    assert regression_r2(estimate, reference) == pytest.approx(
        np.corrcoef(estimate, reference)[0, 1] ** 2
    )
    assert np.isnan(regression_r2(estimate[:3], reference[:3]))


def test_the_rejection_curve_trades_time_for_fit():
    reference = np.linspace(2, 12, 20)
    quality = np.where(np.arange(20) % 5 == 0, 0.3, 1.0)
    curve = rejection_curve(reference + 9 * (quality < 1), reference, quality, thresholds=[0, 0.5])
    assert curve.rejected_share == pytest.approx([0, 0.2])
    assert curve.r2[0] < 0.5
    assert curve.r2[1] == pytest.approx(1)

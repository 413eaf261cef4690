from dataclasses import asdict, replace

import numpy as np
import pytest

import pneumo
from pneumo.calibration import calibrate
from pneumo.calibration.request import Request
from pneumo.comparison import compare, write_comparison
from pneumo.errors import InputError
from pneumo.synthetic import Phase
from tests.calibration.subjects import QUIET, calibration_of, changed, quiet, quiet_calibration
from tools.score.calibration import SETTINGS, on_own_clock


def held_out():
    return quiet("ip", "flow", test=True)


def test_what_is_scored_is_what_analyze_gives_without_the_spirometer():
    paired = compare(held_out(), quiet_calibration("ip")).paired
    alone = pneumo.analyze(quiet("ip", test=True), calibration=quiet_calibration("ip"))
    assert np.isin(paired.flow.estimate, alone.flow.values).all()
    volumes_ml = paired.quantities["tidal_volume_ml"].estimate
    assert np.isin(volumes_ml.round(6), alone.breaths["tidal_volume_ml"].round(6)).all()


def test_a_sensor_that_reads_a_tenth_low_is_scored_so():
    agreement = compare(
        changed(held_out(), ip=lambda x: 0.9 * x), quiet_calibration("ip")
    ).agreement
    assert agreement["tidal_volume_error_pct"] == pytest.approx(10, abs=0.5)
    assert agreement["minute_volume_error_pct"] == pytest.approx(10, abs=0.5)
    assert agreement["tidal_volume_ml"]["relative_difference_pct"] == pytest.approx(-10, abs=0.5)
    assert agreement["flow_r2"] == pytest.approx(0.99, abs=0.003)
    assert agreement["rate_error_bpm"] < 0.1
    assert max(agreement["d_ss_pct"], agreement["d_l_pct"], agreement["d_max_pct"]) < 4


def test_a_lag_that_the_calibration_does_not_know_counts_against_it():
    late = changed(held_out(), ip=lambda x: np.r_[np.full(15, x[0]), x[:-15]])
    assert compare(late, quiet_calibration("ip")).agreement["flow_r2"] < 0.85


def test_the_training_data_is_told_from_the_rest_of_its_file():
    recording = quiet("ip", "flow")
    calibration = calibrate(recording, None, Request(span_s=(0, 45)))
    whole = compare(recording, calibration)
    assert whole.agreement["training_data"]
    assert "training data" in whole.warnings[0]
    assert not compare(recording, calibration, span_s=(45, 90)).agreement["training_data"]
    assert not compare(held_out(), calibration).agreement["training_data"]


def test_a_spirometer_strip_of_under_a_minute_gives_every_headline_figure():
    strip = changed(on_own_clock(held_out().channels["flow"], 20, 0), flow=lambda x: -x[:4000])
    agreement = compare(quiet("ip", test=True), quiet_calibration("ip"), strip).agreement
    assert agreement["reference"]["clock"]["lag_s"] == pytest.approx(20, abs=0.03)
    assert max(agreement["tidal_volume_error_pct"], agreement["minute_volume_error_pct"]) < 2
    assert agreement["rate_error_bpm"] < 0.3


def test_a_line_for_each_posture_mends_a_single_coefficient():
    setting = replace(
        SETTINGS["impedance with ECG"],
        test=[
            Phase(100, posture=posture, tidal_volume_l=volume_l)
            for posture in ("sitting", "left")
            for volume_l in (0.5, 0.7)
        ],
    )
    calibration = calibration_of("impedance with ECG", "single")
    agreement = compare(setting.record(0, test=True)[0], calibration).agreement
    assert (
        agreement["minute_volume_r2"]["model_1"] > agreement["minute_volume_r2"]["model_2"] + 0.15
    )
    errors = {word: own["relative_difference_pct"] for word, own in agreement["postures"].items()}
    assert errors == pytest.approx({"sitting": 0, "left": -33}, abs=2)


def test_movement_is_not_scored_and_rejecting_it_raises_r2():
    plan = [Phase(90), Phase(25, movement=3), Phase(90, tidal_volume_l=0.8), Phase(60)]
    recording = replace(QUIET, roles=("ip",), test=plan).record(0, test=True)[0]
    comparison = compare(recording, quiet_calibration("ip"))
    assert comparison.agreement["flow_r2"] > 0.97 > comparison.agreement["flow_r2_unscreened"]
    assert comparison.rejection.r2[-1] > 0.97 > comparison.rejection.r2[0]
    assert comparison.rejection.rejected_share[-1] > 0.2


def test_minute_volume_faces_what_was_breathed_in_rejected_time_too(tmp_path):
    deep = [Phase(50, rate_bpm=15), Phase(8, rate_bpm=15, tidal_volume_l=1.0)]
    recording = replace(QUIET, roles=("ip",), test=3 * deep).record(0, test=True)[0]
    ip = recording.channels["ip"]
    recording = changed(recording, ip=lambda x: np.where(ip.time_s % 58 > 50, np.nan, x))
    comparison = compare(replace(recording, metadata={"virtual": True}), quiet_calibration("ip"))
    agreement, drawn = comparison.agreement, comparison.paired.minutes
    off_pct = 100 * np.abs(drawn.estimate / drawn.reference - 1)[drawn.valid].mean()
    assert agreement["minute_volume_error_pct"] == pytest.approx(off_pct)
    assert (
        agreement["minute_volume_error_pct"] > 5 > 2 > agreement["minute_volume_scored_error_pct"]
    )
    page = write_comparison(comparison, tmp_path)[1].read_text("utf-8")
    for words in ("cut out of the spirometer", "subject is synthetic", "From the virtual board"):
        assert words in page


def test_a_recording_without_a_spirometer_is_refused():
    with pytest.raises(InputError, match="no reference"):
        compare(quiet("ip"), quiet_calibration("ip"))


def test_gaps_in_the_reference_add_no_error():
    def with_gaps(flow):
        flow[::301] = flow[3300:3600] = np.nan
        return flow

    agreement = compare(changed(held_out(), flow=with_gaps), quiet_calibration("ip")).agreement
    assert agreement["matched_breaths"] > 14
    assert max(agreement["tidal_volume_error_pct"], agreement["minute_volume_error_pct"]) < 2


def test_the_calibrations_own_error_is_that_of_the_sensor_compared():
    roles = ("ip", "thorax", "abdomen")
    calibration = quiet_calibration(*roles)
    assert next(iter(calibration.sensors)) == "ip"
    agreement = compare(quiet(*roles, "flow", test=True), calibration, signal="belts").agreement
    stated = agreement["calibration"]["cross_validated_error"]
    assert stated == asdict(calibration.sensors["belts"].error)

import json
from dataclasses import replace

import numpy as np
import pytest

import pneumo
from pneumo.calibration import save
from pneumo.calibration.fitting import calibrate
from pneumo.errors import InputError
from pneumo.pipeline.result import BREATH_COLUMNS, EVENT_COLUMNS, TREND_COLUMNS
from pneumo.pipeline.settings import CHOICES
from pneumo.recording import Breaths, Event
from pneumo.synthetic import Phase, Subject, default_subject, synthesize
from tests.analysis.plain_breathing import RATE_HZ, analysed, breathing, sensed, spans
from tests.calibration.subjects import changed

STEADY = Subject((Phase(150, rate_bpm=12),), seed=1)


@pytest.mark.parametrize(
    ("roles", "signal"),
    [
        (("ip", "ecg", "thorax", "abdomen", "flow"), "ip"),
        (("thorax", "abdomen", "flow"), "belts"),
        (("abdomen",), "abdomen"),
        (("volume",), "volume"),
        (("flow",), "flow"),
    ],
)
def test_any_breathing_channel_serves_and_none_gives_litres_uncalibrated(roles, signal):
    recording, truth = synthesize(STEADY, rate_hz=125, roles=roles)
    analysis = pneumo.analyze(recording)
    assert analysis.summary["signal"] == signal
    assert analysis.summary["breaths"] == pytest.approx(len(truth.breaths), abs=2)
    assert analysis.summary["rate_bpm"] == pytest.approx(12, abs=0.3)
    assert analysis.breaths["tidal_volume_ml"].isna().all()
    assert analysis.trend["minute_volume_l_min"].isna().all()


@pytest.mark.parametrize(("rate_hz", "scale"), [(2, 1e6), (10, 1.0), (62.5, 1e-6), (1000, 1.0)])
def test_sample_rate_and_unit_do_not_matter(rate_hz, scale):
    recording, _ = synthesize(default_subject(4), rate_hz=rate_hz, roles=("ip",))
    scaled = scale * recording.channels["ip"].values
    analysis = pneumo.analyze(pneumo.Recording.from_arrays(rate_hz, ip=scaled))
    assert spans(analysis, "") == pytest.approx(np.array([[150, 170]]), abs=2)
    assert analysis.summary["rate_bpm"] == pytest.approx(14.3, abs=0.4)


def test_a_calibration_or_its_file_gives_litres(tmp_path):
    calibration = calibrate(synthesize(STEADY, roles=("ip", "ecg", "flow"))[0])
    save(calibration, tmp_path / "cal.json")
    recording, _ = synthesize(Subject((Phase(150, rate_bpm=10, tidal_volume_l=0.8),), seed=2))
    for given in calibration, tmp_path / "cal.json", str(tmp_path / "cal.json"):
        analysis = pneumo.analyze(recording, calibration=given)
        assert analysis.summary["tidal_volume_ml"] == pytest.approx(800, rel=0.05)
        assert analysis.summary["minute_volume_l_min"] == pytest.approx(8, rel=0.05)
        assert analysis.trend["minute_volume_l_min"].to_numpy() == pytest.approx(8, rel=0.1)


def test_a_calibration_warns_if_it_is_synthetic_or_if_its_other_sensor_might_do_better():
    recording, _ = synthesize(STEADY, roles=("ip", "thorax", "abdomen", "flow"))
    calibration = calibrate(recording)
    words = " ".join(pneumo.analyze(recording, calibration=calibration).warnings)
    assert "--signal" not in words
    assert "synthetic subject" not in words
    dead = replace(changed(recording, ip=np.zeros_like), synthetic=False)
    words = " ".join(pneumo.analyze(dead, calibration=calibration, signal="ip").warnings)
    assert "try --signal belts" in words
    assert "synthetic subject" in words


def test_events_are_counted_by_posture_an_hour_of_valid_time():
    recording, _ = synthesize(
        default_subject(16), rate_hz=25, roles=("thorax", "abdomen", "posture")
    )
    postures = pneumo.analyze(recording).summary["postures"]
    assert [(x["apneas"], x["hypopneas"]) for x in postures.values()] == [(1, 0), (1, 1)]
    assert postures["supine"]["events_per_hour"] is None
    left = postures["left"]
    assert left["valid_s"] < left["duration_s"] == 710
    assert left["events_per_hour"] == pytest.approx(2 * 3600 / left["valid_s"])


def test_dead_impedance_gives_way_to_a_belt():
    analysis = analysed(np.zeros(3000), thorax=sensed(breathing(120)))
    assert analysis.summary["signal"] == "thorax"
    assert "ip shows little breathing, so thorax was analysed" in analysis.warnings


def test_the_boards_own_events_and_breaths_are_used():
    peak_s = np.delete(np.arange(2.1, 200, 4), 10)
    recording = replace(
        pneumo.Recording.from_arrays(RATE_HZ, ip=sensed(breathing(200))),
        events=(
            Event(100, 120, "lead_off", "ip"),
            Event(0, 50, "gap", "ecg"),
            Event(200, 200, "gap"),
        ),
        device_breaths={"ip": Breaths(peak_s - 2, peak_s, peak_s + 2, np.ones(len(peak_s)))},
    )
    analysis = pneumo.analyze(recording)
    assert analysis.summary["rejected_s"] == {"lead_off": 20}
    assert spans(analysis, "gap").tolist() == [[0, 50], [200, 200]]
    assert analysis.summary["device"]["peak_difference_s"] == pytest.approx(0.1, abs=0.1)
    missed = analysis.device_pairs.query("device_peak_s.isna()")
    assert missed["host_peak_s"].tolist() == [pytest.approx(42, abs=0.3)]


@pytest.mark.parametrize(
    ("name", "value"),
    [(name, value) for name, values in CHOICES.items() if name != "signal" for value in values[1:]],
)
def test_every_published_method_runs_by_name_and_finds_the_rate(name, value):
    subject = replace(STEADY, impedance=replace(STEADY.impedance, cardiac_share=0.05))
    recording, _ = synthesize(subject, rate_hz=125, roles=("ip", "ecg", "thorax", "abdomen"))
    analysis = pneumo.analyze(recording, **{name: value})
    assert analysis.summary["settings"][name] == value
    assert analysis.summary["rate_bpm"] == pytest.approx(12, abs=0.5)
    assert analysis.trend["minute_volume_relative"].to_numpy() == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("roles", [("ip",), ("ip", "ecg"), ("thorax", "abdomen"), ("flow",)])
@pytest.mark.parametrize(
    ("values", "reason"),
    [
        (np.full(3000, 5.0), "flat"),
        (np.full(3000, np.nan), "missing"),
        (np.array([1.0, 2.0, 1.0]), "lasts only"),
        (np.empty(0), "no samples"),
        (np.random.default_rng(0).normal(size=3000), "breath"),
    ],
)
def test_no_breathing_gives_an_empty_result_with_the_reason(roles, values, reason):
    analysis = analysed(**dict.fromkeys(roles, values))
    assert analysis.summary["valid_breaths"] == 0
    assert analysis.summary["rate_bpm"] is None
    assert analysis.summary["events"]["apneas"] is None
    assert not analysis.trend["valid"].any()
    assert not len(spans(analysis, "apnea|hypopnea"))
    assert reason in analysis.warnings[0]
    assert tuple(analysis.breaths)[: len(BREATH_COLUMNS)] == BREATH_COLUMNS
    assert (tuple(analysis.trend), tuple(analysis.events)) == (TREND_COLUMNS, EVENT_COLUMNS)
    json.dumps(analysis.summary, allow_nan=False)


def test_one_breath_gives_no_rate_and_no_apnea():
    analysis = analysed(np.r_[np.zeros(1500), breathing(4), np.zeros(1500)])
    assert analysis.summary["breaths"] <= 1
    assert analysis.summary["rate_bpm"] is None
    assert analysis.summary["events"]["apneas_per_hour"] is None
    assert analysis.warnings


@pytest.mark.parametrize(
    ("rate_hz", "role", "options", "message"),
    [
        (125, "ecg", {}, "no breathing channel"),
        (1, "flow", {}, "sampled at 1 Hz"),
        (25, "ip", {"signal": "belts"}, "the recording has ip"),
        (25, "ip", {"fusion": "mean"}, "needs belts"),
        (25, "ip", {"apnea_s": -1}, "apnea_s must be from"),
        (25, "ip", {"quality_method": "best"}, "must be one of"),
        (25, "ip", {"apnoea": 5}, "not a setting"),
        (25, "ip", {"calibration": 3}, "Calibration or a path"),
    ],
)
def test_what_cannot_be_analysed_is_refused_with_the_reason(rate_hz, role, options, message):
    with pytest.raises(InputError, match=message):
        pneumo.analyze(pneumo.Recording.from_arrays(rate_hz, **{role: breathing(20)}), **options)


def test_a_value_that_no_sensor_gives_is_refused_by_name():
    values = np.sin(np.arange(3000) / 16)
    values[100] = -1e308
    with pytest.raises(pneumo.PneumoError, match=r"ip reaches -1e\+308"):
        pneumo.analyze(pneumo.Recording.from_arrays(25, ip=values))

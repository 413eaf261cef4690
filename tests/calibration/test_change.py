from dataclasses import replace

import pytest

import pneumo
from pneumo.calibration import differences, save
from pneumo.errors import InputError
from pneumo.synthetic import Impedance, Phase, Subject, synthesize
from tests.calibration.subjects import changed, quiet, quiet_calibration


def session(gains_ohm_l, seed):
    phases = [
        Phase(48, posture=posture, rate_bpm=10, mark=f"series {posture} normal 10")
        for posture in gains_ohm_l
    ]
    subject = Subject(phases, seed, impedance=Impedance(gains_ohm_l, cardiac_share=0))
    return pneumo.calibrate(synthesize(subject, 25, roles=("ip", "flow")).recording, method="full")


def test_each_posture_differs_as_its_sensor_did(tmp_path):
    save(session({"supine": 2.0, "sitting": 2.0}, 0), tmp_path / "before.json")
    now = session({"supine": 2.2, "sitting": 1.6, "left": 2.0}, 1)
    table = differences(tmp_path / "before.json", now)
    found = table.set_index(["posture", "series"])
    expected = {
        ("supine", ""): 10,
        ("supine", "normal 10"): 10,
        ("sitting", ""): -20,
        ("sitting", "normal 10"): -20,
        ("left", ""): 0,
    }
    assert found["difference_pct"].to_dict() == pytest.approx(expected, abs=1.5)
    assert found.loc[("left", ""), "previous_posture"] == "any"


def test_one_belt_with_twice_the_gain_adds_its_share_of_the_breath():
    doubled = changed(quiet("thorax", "abdomen", "flow"), thorax=lambda values: 2 * values)
    before = quiet_calibration("thorax", "abdomen")
    (change,) = differences(before, pneumo.calibrate(doubled))["difference_pct"]
    assert change == pytest.approx(40, abs=4)


def test_calibrations_that_cannot_be_compared_are_refused():
    ip = quiet_calibration("ip")
    in_volts = replace(ip, channels={"ip": replace(ip.channels["ip"], unit="V")})
    for other, cause in (
        (quiet_calibration("thorax", "abdomen"), "share no sensor"),
        (in_volts, "in V before"),
        (replace(ip, litres=False), "no litres"),
    ):
        with pytest.raises(InputError, match=cause):
            differences(other, ip)

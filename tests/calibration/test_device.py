from dataclasses import replace

import numpy as np
import pytest

from pneumo.calibration import calibrate
from pneumo.calibration.board import to_device
from pneumo.calibration.request import Request
from pneumo.errors import InputError
from pneumo.plog.scales import units_per_code
from pneumo.synthetic import Phase
from pneumo_shared.calibration import predates_canceller
from pneumo_shared.config import validate
from pneumo_shared.postures import LEFT, PRONE, SUPINE, UNKNOWN, UPRIGHT
from tests.calibration.subjects import QUIET, calibration_of, changed, quiet, quiet_calibration
from tools.score.calibration import BELTS, Setting, device_errors, phases

IMPEDANCE_BOARD = validate({"sensors": {"max30001": {}}})
BELT_BOARD = validate({"sensors": {"ldc1612": {}}})


@pytest.mark.parametrize(("roles", "chip"), [(("ip", "ecg"), "max30001"), (BELTS, "ldc1612")])
def test_the_virtual_board_gives_the_hosts_volumes_and_still_verifies(roles, chip):
    postures = ("supine", "left")
    setting = Setting(
        (*roles, "accel"),
        training=phases(postures, 45, (14, 0.6)),
        test=phases(postures, 35, (9, 1.0), (17, 0.6)),
    )
    *errors_pct, verified = device_errors(setting, [chip, "lis3dh"], 0)
    assert np.abs(errors_pct).max() < 5
    assert verified


def test_each_posture_code_gets_its_gain_in_millilitres_a_code():
    calibration = calibration_of("impedance with ECG", "posture")
    gains = to_device(calibration, IMPEDANCE_BOARD)[0]["gains"]["ip"]
    ohm = units_per_code(IMPEDANCE_BOARD, "ip", 480)
    for code, ohm_l in ((SUPINE, 2.0), (LEFT, 1.6), (UPRIGHT, 2.4)):
        assert gains[code] / 2**16 == pytest.approx(1000 * ohm / ohm_l, rel=0.02)
    assert gains[UPRIGHT] < gains[PRONE] == gains[UNKNOWN] < gains[LEFT]


def test_the_stored_share_applies_only_to_a_board_that_leaves_the_cardiac_wave_in():
    plain = quiet_calibration("ip")
    ad5933 = {
        "reference_mohm": 500_000,
        "reference_magnitude": 20_000,
        "front_end": "current_source",
    }
    for board, ratio in ((IMPEDANCE_BOARD, 1), (validate({"sensors": {"ad5933": ad5933}}), 1.2)):
        fits = (replace(plain.sensors["ip"], board_share=share) for share in (1.0, 1.2))
        documents = [to_device(replace(plain, sensors={"ip": fit}), board)[0] for fit in fits]
        whole, shared = (document["gains"]["ip"][0] for document in documents)
        assert whole / shared == pytest.approx(ratio, rel=0.001)
        assert not predates_canceller(documents[0])


def test_a_relative_calibration_loads_weights_and_no_gain():
    document, _ = to_device(calibrate(quiet(*BELTS), None, Request(relative=True)), BELT_BOARD)
    assert (document["gains"], sum(document["weights"])) == ({}, 64)


def test_a_sensor_that_the_board_lacks_is_left_out_with_a_warning():
    document, warnings = to_device(quiet_calibration("ip", *BELTS), BELT_BOARD)
    assert list(document["gains"]) == ["sum"]
    assert "no max30001 or ad5933" in warnings[0]


def in_unit(calibration, unit):
    return replace(calibration, channels={"ip": replace(calibration.channels["ip"], unit=unit)})


def test_units_that_cannot_be_the_boards_are_refused():
    in_codes = calibrate(changed(quiet("ip", "flow"), ip=lambda x: 300 * x))
    for foreign in (in_unit(quiet_calibration("ip"), "mV"), in_unit(in_codes, "")):
        with pytest.raises(InputError, match="calibrate from a log of the board"):
            to_device(foreign, IMPEDANCE_BOARD)


def test_impedance_that_looks_like_ohms_is_taken_so_with_a_warning():
    document, warnings = to_device(in_unit(quiet_calibration("ip"), ""), IMPEDANCE_BOARD)
    assert document == to_device(quiet_calibration("ip"), IMPEDANCE_BOARD)[0]
    assert "taken as ohms" in warnings[0]


def test_belts_that_followed_flow_are_refused():
    recording = changed(quiet(*BELTS, "flow"), thorax=np.gradient, abdomen=np.gradient)
    calibration = replace(calibrate(recording), channels=quiet_calibration(*BELTS).channels)
    with pytest.raises(InputError, match="did not rise with lung volume"):
        to_device(calibration, BELT_BOARD)


def test_a_sensor_that_falls_on_inspiration_is_refused_however_brief_inspiration_is():
    setting = replace(QUIET, roles=("ip",), training=[Phase(60, ti_ttot=0.3)])
    calibration = calibrate(changed(setting.record(0)[0], ip=np.negative))
    with pytest.raises(InputError, match="did not rise with lung volume"):
        to_device(calibration, IMPEDANCE_BOARD)


def test_a_belt_that_the_board_would_not_use_is_named():
    calibration = calibrate(changed(quiet(*BELTS, "flow"), thorax=lambda x: 6 - x))
    document, warnings = to_device(calibration, BELT_BOARD)
    assert document["weights"] == [0, 64]
    assert "the thorax belt has no weight" in warnings[0]

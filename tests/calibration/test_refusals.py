"""Data and options that cannot give a calibration are refused with the cause."""

import numpy as np
import pytest

from pneumo.calibration import calibrate
from pneumo.errors import InputError
from tests.calibration.subjects import QUIET, changed, only, quiet
from tools.score.calibration import BELTS


def noise(values):
    return np.random.default_rng(0).normal(values.mean(), values.std(), len(values))


FAULTS = {
    "flat": lambda x: np.full_like(x, x[0]),
    "clipped": lambda x: np.minimum(x, np.percentile(x, 85)),
    "too short": lambda x: np.where(np.arange(len(x)) < 600, x, np.nan),
    "unrelated": noise,
}


@pytest.mark.parametrize("role", ["ip", "flow"])
@pytest.mark.parametrize("cause", FAULTS)
def test_a_bad_channel_is_refused(role, cause):
    with pytest.raises(InputError, match=cause):
        calibrate(changed(quiet("ip", "flow"), **{role: FAULTS[cause]}))


@pytest.mark.parametrize("fault", [FAULTS["flat"], noise])
def test_one_bad_belt_is_named(fault):
    with pytest.raises(InputError, match=r"^abdomen is flat"):
        calibrate(changed(quiet(*BELTS, "flow"), abdomen=fault))


@pytest.mark.parametrize("separate", [False, True])
def test_the_flow_of_other_breaths_is_unrelated(separate):
    other = only(QUIET.record(5)[0], "flow")
    recording = changed(quiet(*BELTS, "flow"), flow=lambda _: other.channels["flow"].values[::-1])
    with pytest.raises(InputError, match="unrelated"):
        calibrate(recording, only(recording, "flow") if separate else None)


def test_coarse_codes_are_not_taken_for_clipping():
    coarse = changed(quiet("ip", "flow"), ip=lambda x: np.round(x, 1))
    assert calibrate(coarse).cross_validated_error.tidal_volume_error_pct < 5


def test_a_bad_sensor_does_not_stop_a_good_one():
    calibration = calibrate(changed(quiet("ip", *BELTS, "flow"), ip=FAULTS["flat"]))
    assert list(calibration.sensors) == ["belts"]
    assert any("no calibration for ip: ip is flat" in text for text in calibration.warnings)


@pytest.mark.parametrize(
    ("roles", "options", "cause"),
    [
        (("ip",), {}, "no reference"),
        (("flow",), {}, "no ip or belts"),
        (("ip", "flow"), {"method": "m1"}, "no belts"),
        (("thorax", "flow"), {"method": "m2"}, "two belts"),
        (("ip", "flow"), {"method": "best"}, "--method must be"),
        (("ip", "flow"), {"method": "full", "taps": 8}, "no --taps"),
        (("ip", "flow"), {"method": "m1", "sensor": "ip"}, "is for belts"),
        (("ip", "flow"), {"span_s": (500, 600)}, "outside the recording"),
        (("ip", "flow"), {"span_s": (10, 20)}, "too short"),
        (("ip", "flow"), {"span_s": (20, 10)}, "--start"),
        (("ip",), {"known_volume_l": 800}, "in litres"),
        (("ip",), {"known_volume_l": 0.8, "method": "full"}, "need a spirometer"),
        (("ip", "flow"), {"lag": 2}, "'lag' is not an option; use method, .*lag_s"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(roles, options, cause):
    with pytest.raises(InputError, match=cause):
        calibrate(quiet(*roles), **options)

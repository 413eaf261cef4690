from dataclasses import replace

import numpy as np
import pytest

import pneumo
from pneumo.calibration import calibrate
from pneumo.calibration.request import Request
from pneumo.comparison import compare
from pneumo.errors import InputError
from pneumo.synthetic import Belts, Phase
from tests.calibration.subjects import QUIET, only, quiet
from tools.score.calibration import BELTS, score

BAG = replace(QUIET, training=[Phase(90, rate_bpm=12, tidal_volume_l=0.8, depth_cv=0.01)])
RELATIVE = Request(relative=True)


@pytest.mark.parametrize("roles", [("ip",), BELTS])
def test_breaths_into_a_bag_give_litres(roles):
    calibration = calibrate(only(BAG.record(0)[0], *roles), None, Request(known_volume_l=0.8))
    assert score(BAG, calibration, 0)[0] < 3


def test_a_posture_with_too_few_breaths_into_the_bag_is_named():
    brief = replace(BAG.training[0], duration_s=20, posture="left")
    setting = replace(BAG, roles=("ip",), training=[*BAG.training, brief])
    calibration = calibrate(setting.record(0)[0], known_volume_l=0.8)
    assert calibration.warnings == ("the posture left has too little data for a fit of its own",)


def test_breaths_of_several_volumes_are_not_a_bag():
    with pytest.raises(InputError, match="not of one known volume"):
        calibrate(quiet("ip"), None, Request(known_volume_l=0.8))


def test_quiet_breathing_finds_the_belts_weights():
    belts = Belts(ribcage_share=0.7, share_sd=0.08, thorax_uh_l=0.06, abdomen_uh_l=0.02)
    setting = replace(QUIET, roles=BELTS, belts=belts, training=[Phase(300)])
    weights = calibrate(setting.record(0)[0], None, RELATIVE).sensors["belts"].weights
    # Weighting the belts to swing alike would give 0.125.
    assert weights["thorax"] == pytest.approx(0.25, abs=0.04)


def test_belts_that_move_as_one_are_weighted_alike_with_a_warning():
    setting = replace(BAG, roles=BELTS, belts=Belts(share_sd=0), training=[Phase(90)])
    calibration = calibrate(setting.record(0)[0], None, RELATIVE)
    assert any("hardly trade off" in text for text in calibration.warnings)


def test_a_relative_calibration_never_gives_litres():
    calibration = calibrate(quiet(*BELTS), None, RELATIVE)
    analysis = pneumo.analyze(quiet(*BELTS, test=True), calibration=calibration)
    assert len(analysis.breaths) > 15
    assert analysis.breaths["tidal_volume_ml"].isna().all()
    agreement = compare(quiet(*BELTS, "flow", test=True), calibration).agreement
    assert not agreement["calibrated"]
    assert np.isnan([agreement["tidal_volume_error_pct"], agreement["flow_r2"]]).all()

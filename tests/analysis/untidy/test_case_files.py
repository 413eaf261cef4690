"""Small files of the data folder, each of which stands for a fault of the signal."""

import numpy as np
import pytest

import pneumo
from tests.analysis.untidy import nights
from tests.analysis.untidy.nights import valid


@pytest.fixture
def analysed(data):
    def analyse(name):
        path = data / "cases" / name
        if not path.is_file():
            pytest.skip(f"the data folder has no cases/{name}")
        return pneumo.analyze(pneumo.read(path))

    return analyse


def test_a_noisy_belt_gives_its_rate_or_is_rejected(analysed):
    summary = analysed("noisy_15.csv").summary
    if summary["rate_bpm"] is None:
        assert summary["rejected_s"].get("noise", 0) > 0.8 * summary["duration_s"]
    else:
        assert summary["rate_bpm"] == pytest.approx(15, abs=0.7)


def test_an_amplifier_that_resets_makes_no_apnea(analysed):
    analysis = analysed("amplifier_reset.csv")
    nights.assert_no_finding(analysis)
    assert analysis.summary["valid_share"] > 0.9


def test_a_quiet_start_is_no_lead_off(analysed):
    analysis = analysed("quiet_start.csv")
    assert analysis.breaths["valid"].tolist() == [1] * 14
    assert analysis.summary["rejected_s"] == {}


def test_a_radios_pauses_leave_the_rate_and_no_fragments(analysed):
    analysis = analysed("radio_pauses.csv")
    assert analysis.summary["rate_bpm"] == pytest.approx(14, abs=0.5)
    assert (valid(analysis)["end_s"] - valid(analysis)["onset_s"]).min() > 2


def test_four_quick_swings_are_not_one_valid_breath(analysed):
    breaths = valid(analysed("zephyr_fast_burst.csv"))
    crests_s = np.array([100.9, 101.8, 102.7, 103.6])  # Model-labelled, from a plot.
    held = nights.overlaps(breaths[["onset_s", "end_s"]].to_numpy(), np.c_[crests_s, crests_s])
    assert held.sum(axis=1).max() <= 2
    assert len(breaths) >= 40


def test_the_reset_of_a_spirometers_volume_is_no_inspiration(analysed):
    analysis = analysed("labchart_resetting_volume.txt")
    breaths = valid(analysis)
    assert len(breaths) == pytest.approx(25, abs=1)
    # The flow channel is in L/min, though the file does not say so.
    peak_l_s = breaths["ptif"].median() / (1 if analysis.summary["unit"] == "L" else 60)
    assert peak_l_s == pytest.approx(1.14, rel=0.17)
    assert breaths["ti_s"].median() == pytest.approx(0.48, abs=0.07)

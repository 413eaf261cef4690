import numpy as np
import pandas as pd
import pytest

from pneumo.analysis import tidal
from pneumo.synthetic import Phase
from tests.analysis.subjects import RATE_HZ, chest


def test_sighs_odd_shapes_and_invalid_breaths_are_not_similar():
    odd = Phase(4.3, tptef_te=0.85), Phase(6, tidal_volume_l=1.2)
    volume, truth = chest(Phase(60), *odd, Phase(60))
    valid = np.arange(len(truth.breaths)) != 3
    similar = tidal.similar_breaths(volume, RATE_HZ, truth.breaths, valid)
    assert np.flatnonzero(~similar).tolist() == [3, 14, 15]


def test_three_breaths_are_too_few_for_a_mean_or_a_loop():
    volume, truth = chest(Phase(13))
    everything = np.ones(3, bool)
    indices = tidal.tidal_indices(volume, RATE_HZ, truth.breaths)
    assert not tidal.similar_breaths(volume, RATE_HZ, truth.breaths).any()
    assert set(tidal.trimmed_means(indices, everything).values()) == {None}
    assert tidal.average_loop(volume, RATE_HZ, truth.breaths, everything) is None


def test_the_mean_drops_five_per_cent_at_each_end_and_unknown_values():
    indices = pd.DataFrame({"x": [-1000, *range(18), 9999, np.nan]})
    assert tidal.trimmed_means(indices, np.ones(21, bool)) == {"x": 8.5}


def test_sinusoidal_breaths_of_any_depth_average_to_an_ellipse():
    _, truth = chest(Phase(120, rate_bpm=15, ti_ttot=0.5, tptef_te=0.5, rate_cv=0, depth_cv=0.2))
    loop = tidal.average_loop(truth.volume_l, RATE_HZ, truth.breaths, np.ones(30, bool))
    radius = np.median(truth.breaths.amplitude) / 2
    on_circle = np.hypot(loop.volume / radius - 1, loop.flow / (radius * np.pi / 2))
    assert on_circle == pytest.approx(1, abs=0.02)
    assert loop.flow[50] > 0 > loop.flow[150]


def test_the_course_follows_an_obstruction_that_sets_in():
    volume, truth = chest(Phase(900, tptef_te=0.4), Phase(900, tptef_te=0.2))
    indices = tidal.tidal_indices(volume, RATE_HZ, truth.breaths)
    similar = tidal.similar_breaths(volume, RATE_HZ, truth.breaths)
    course = tidal.tidal_course(indices, truth.breaths.peak_s, similar).set_index("time_s")
    assert course["tptef_te"].loc[:750].to_numpy() == pytest.approx(0.4, abs=0.015)
    assert course["tptef_te"].loc[1050:].to_numpy() == pytest.approx(0.2, abs=0.015)


def test_the_course_of_a_short_recording_has_nine_windows_whatever_its_length():
    indices = pd.DataFrame({"ti_s": np.ones(100)})
    for last_s in np.random.default_rng(0).uniform(400, 1400, 50):
        course = tidal.tidal_course(indices, np.linspace(2, last_s, 100), np.ones(100, bool))
        assert len(course) == 9

"""Airflow's zero, and the balance of its two directions."""

import numpy as np
import pytest

from pneumo import find_breaths
from pneumo.analysis.airflow import breathed_volume, zeroed_flow

RATE_HZ = 50
LIMBS = {
    "round": lambda x: np.sin(np.pi * x) ** 0.7,
    "square": lambda x: np.minimum(1, 20 * np.minimum(x, 1 - x)),
    "flattened": lambda x: np.minimum(np.sin(np.pi * x), 0.5),
    "peak and plateau": lambda x: np.minimum(np.sin(np.pi * x), 0.4) + 0.3 * (abs(x - 0.2) < 0.1),
}


def airflow(depths, shape="round", pause_s=0.0):
    """Return flow in L/s, with a little noise. A depth of 1 is half a litre."""
    random, parts = np.random.default_rng(0), []
    for depth in depths:
        period = RATE_HZ * (6 if depth > 1 else 4) * random.lognormal(0, 0.05)
        for share, litres in ((0.4, depth / 2), (0.6, -depth / 2)):
            limb = LIMBS[shape](np.linspace(0, 1, round(share * period)))
            parts.append(litres * RATE_HZ * limb / limb.sum())
        parts.append(np.zeros(round(pause_s * RATE_HZ)))
    flow = np.concatenate(parts)
    return flow + random.normal(0, 0.004, len(flow))


@pytest.mark.parametrize("shape", LIMBS)
@pytest.mark.parametrize(("sigh", "every", "drift"), [(1, 9, 0.3), (3, 6, 0), (6, 12, -0.2)])
@pytest.mark.parametrize("pause_s", [0, 0.9])
def test_a_flat_crest_is_not_zero_flow(shape, sigh, every, drift, pause_s):
    depths = ([1] * every + [sigh]) * 8
    flow = airflow(depths, shape, pause_s)
    sensed = flow + 0.7 + np.linspace(0, drift, len(flow))
    assert np.median(np.abs(zeroed_flow(sensed, RATE_HZ) - flow)) < 0.015
    found = find_breaths(sensed, RATE_HZ, kind="flow")
    assert len(found) == pytest.approx(len(depths), abs=2)
    assert np.median(found.amplitude) == pytest.approx(0.5, rel=0.05)


@pytest.mark.parametrize("shape", ["round", "square"])
@pytest.mark.parametrize("outward", [0.3, 2, 4])
def test_a_pause_is_zero_flow_though_the_directions_read_unlike(shape, outward):
    flow = airflow([1] * 50, shape, pause_s=1)
    flow = np.where(flow > 0, flow, outward * flow)
    assert zeroed_flow(flow - 2, RATE_HZ) == pytest.approx(flow, abs=0.01)


@pytest.mark.parametrize("pause_s", [0, 1])
@pytest.mark.parametrize(
    ("gain", "level", "noise"), [(0, 0, 0), (0, 4, 0), (0.03, 0.2, 0), (1, 0.2, 2), (0, np.nan, 0)]
)
def test_a_sensor_that_fails_for_most_of_the_time_changes_nothing_elsewhere(
    gain, level, noise, pause_s
):
    flow = airflow([1] * 500, pause_s=pause_s)
    flow = np.where(flow > 0, flow, 2 * flow)
    failed = gain * flow + level + np.random.default_rng(1).normal(0, noise, len(flow))
    spoilt = np.where(np.arange(len(flow)) < 600 * RATE_HZ, flow + 0.2, failed)
    before, after = (breathed_volume(x, RATE_HZ)[: 300 * RATE_HZ] for x in (flow + 0.2, spoilt))
    assert after == pytest.approx(before, abs=0.02)


@pytest.mark.parametrize("flow", [[], [1.0], [np.nan] * 9, [0.0] * 9000, [1, np.nan, -1.0]])
def test_gaps_stay_gaps_in_the_shortest_and_flattest_flow(flow):
    assert np.array_equal(np.isnan(breathed_volume(np.array(flow), RATE_HZ)), np.isnan(flow))

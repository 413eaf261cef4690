"""The table of rules, in the spirit of the AASM's. docs/events.md puts it into words.

A rule gives a fall a few grades. Each is a measure over its limit, so 1 is just enough, and a fall
counts if all its grades reach 1.

A scorer counts an event only in sleep, and a hypopnea only with an arousal or a fall in oxygen.
Sleep is not recorded here, so lying still stands in for it, and breath and heart for the arousal.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from pneumo.analysis.evidence.oxygen import DESATURATION_PCT
from pneumo.arrays import Floats


@dataclass(frozen=True)
class Rule:
    """A fall is measured against `baseline`, the "usual" breath or the "largest" ones nearby.

    It lasts while the air is down by `drop`, a share of the setting `hypopnea_drop`. It must miss
    `least_air`, as a share of what `apnea_s` of breathing moves, and `restless_air` more if the
    subject moves nearby. A rule with a `role` holds only while the air is read from that channel.
    """

    name: str
    baseline: str
    drop: float
    least_air: float
    restless_air: float
    role: str = ""


APNEA = Rule("apnea", "usual", 1.0, 0.5, 0.7)
BELOW_USUAL = Rule("below usual", "usual", 1.0, 0.3, 1.2)
BELOW_LARGEST = Rule("below largest", "largest", 0.85, 0.8, 1.2)
# A fall is tried under each in turn. Only a flow sensor reads air in proportion, so that a slight
# fall in it can be believed: scorers ask for 30 % of nasal pressure, which is 16 % of flow. The
# stricter of those two finds the heart of a long, slight fall.
RULES = (
    APNEA,
    BELOW_USUAL,
    BELOW_LARGEST,
    *(Rule("airflow below largest", "largest", drop, 0.2, 0.7, "flow") for drop in (0.75, 0.5)),
)

# So many seconds of movement nearby say that the subject is awake.
RESTLESS_S = 8.0
# Breathing this uneven is never steady, and its largest breaths are the baseline.
NEVER_STEADY = 0.25
# Each sign of an arousal or a narrow airway is worth this much, once it reaches its size.
SIGN_WORTH = 0.25
SIGN_SIZES = {"recovery": 0.5, "heart_rise": 0.15, "flattening": 0.1, "paradox": 0.5}
# Without oxygen, a fall stands out if it lacks this many times the unevenness around it, or if the
# shares of air that the falls before and after it take add up to this. No breathing counts as more
# even than the last figure.
TIMES_UNEVEN, RUN_SHARE, MOST_EVEN = 11.0, 0.9, 0.05

# Confidence from which a fall is a near miss, an event, and a clear event.
NEAR_MISS, COUNTS, CLEAR = 0.3, 0.5, 0.67


def grade(falls: pd.DataFrame, rule: Rule, hypopnea_drop: float, apnea_s: float) -> pd.DataFrame:
    """Return the grades of `falls`, a table of `measure_falls`, under one rule."""
    missed = falls["drop"] * (falls["end_s"] - falls["start_s"]) / apnea_s
    restless = (falls["moved_s"] / RESTLESS_S).clip(upper=1)
    oxygen = falls["oxygen_pct"] / DESATURATION_PCT
    signs = SIGN_WORTH * sum(
        (falls[name] / size).clip(0, 1).fillna(0) for name, size in SIGN_SIZES.items()
    )
    grades = {
        "length": falls["length"],
        "air": missed / (rule.least_air + restless * rule.restless_air),
    }
    if rule is APNEA:
        # An apnea needs no confirming, but ranks higher for it.
        return pd.DataFrame(grades | {"confirmed": 2 + oxygen.fillna(0) + signs})

    if not rule.role:
        grades["depth"] = falls["drop"] / hypopnea_drop
    # Quick shallow breaths can move as much air as before.
    grades["flow"] = (falls["flow_drop"] / (rule.drop * hypopnea_drop / 2)).fillna(1)
    unevenness = falls["unevenness"].fillna(1).clip(lower=MOST_EVEN)
    if rule is BELOW_LARGEST:
        grades["unsteady"] = unevenness / NEVER_STEADY
    stands_out = missed / (TIMES_UNEVEN * unevenness) + falls["run"].fillna(0) / RUN_SHARE
    # What follows movement, or no breathing at all, may only be another gain.
    began = (falls["moved_before_s"] == 0) & (falls["before"] > 1 - hypopnea_drop)
    without_oxygen = stands_out * began * (rule is BELOW_USUAL)
    return pd.DataFrame(grades | {"confirmed": oxygen.fillna(without_oxygen) + signs})


def confidence(grades: pd.DataFrame) -> Floats:
    """Rank falls from 0 to 1: one that fails by its weakest grade, the others by all of them."""
    values = grades.to_numpy(np.float64).clip(min=0)
    weakest = values.min(axis=1)
    strength = np.square(np.where(weakest < 1, weakest, stats.hmean(values, axis=1)))
    return np.asarray(strength / (1 + strength))

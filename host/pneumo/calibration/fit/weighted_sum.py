"""The plain form of a sensor's calibration: one weighted sum, and a gain for each posture."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from pneumo.calibration.filter_bank import plain_bank
from pneumo.calibration.fit.belts import Shape
from pneumo.calibration.fit.selection import Family, choose_filtering, choose_shape
from pneumo.calibration.fit.training_data import Training
from pneumo.calibration.model import Bank

PLAIN = Family(("m1",), (1,), ("volume",))
# Enough to share the weight out where the belts move as one.
_RIDGE = 0.03


@dataclass(frozen=True)
class Plain:
    """`banks` give the weighted sum itself. A sum that does not rise with volume has no gain."""

    weights: dict[str, float]
    banks: dict[str, Bank]
    gains: dict[str, float | None]


def fit_plain(groups: Mapping[str, Training], filtering: Shape) -> Plain:
    """Fit the plain form to the training data of each posture."""
    as_volume = replace(filtering, output="volume")
    delays_s = {p: choose_shape(group, as_volume, PLAIN).delay_s for p, group in groups.items()}
    weights = _weights(groups, filtering.cutoff_hz, delays_s)
    banks = {p: plain_bank(weights, filtering.cutoff_hz, delays_s[p]) for p in groups}
    # A bank may give flow whatever its belts follow; a single tap cannot.
    if filtering.output == "flow":
        filtering = choose_filtering(list(groups.values()), replace(PLAIN, outputs=Family.outputs))
    if filtering.output == "flow":
        return Plain(weights, banks, dict.fromkeys(groups))
    return Plain(weights, banks, {p: _gain(group, banks[p]) for p, group in groups.items()})


def _gain(group: Training, bank: Bank) -> float | None:
    # Breaths have a size either way up, so they cannot show that the sum falls on inspiration.
    rises = group.flow(bank)[group.usable] @ group.reference.flow[group.usable] > 0
    return group.shortfall(bank) if rises else None


def _weights(
    groups: Mapping[str, Training], cutoff_hz: float, delays_s: Mapping[str, float]
) -> dict[str, float]:
    """Return one set of weights, none negative and adding up to 1, for all postures."""
    roles = list(next(iter(groups.values())).signals)
    if len(roles) == 1:
        return {roles[0]: 1.0}
    total = np.zeros(len(roles))
    for posture, group in groups.items():
        banks = [plain_bank({role: 1.0}, cutoff_hz, delays_s[posture]) for role in roles]
        table = np.column_stack([group.flow(bank) for bank in banks])[group.usable]
        scale = np.linalg.norm(table, axis=0) + 1e-300
        rows = np.vstack([table / scale, _RIDGE * np.eye(len(roles))])
        target = np.r_[group.reference.flow[group.usable], np.zeros(len(roles))]
        weights = optimize.nnls(rows, target)[0] / scale
        total += group.duration_s * (weights / weights.sum() if weights.any() else 1 / len(roles))
    return dict(zip(roles, (total / total.sum()).tolist(), strict=True))

"""Judging a fit to a spirometer: refusing one of unrelated signals, and warning of a poor one."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from pneumo.calibration.fit.training_data import HeldOut, Training
from pneumo.calibration.model import PostureFit
from pneumo.errors import InputError

_UNRELATED_R2 = 0.5
_POOR_R2 = 0.9
_POOR_ERROR_PCT = 10.0
# Seppä calls a curve below this clearly nonlinear.
_POOR_LINEARITY = 0.95
# Depths that vary less than this, or that are this well matched, say nothing against a fit.
_TELLING_SPREAD = 0.03
_TELLING_BREATHS = 5
_LEAST_DEPTH_CORRELATION = 0.5


def refuse_mostly_stray(training: Training, kept: Training) -> None:
    if kept.duration_s < training.duration_s / 2:
        raise InputError(f"the reference is unrelated to {_name(training)} for most of the time")


def refuse_unrelated(training: Training, postures: Sequence[HeldOut]) -> None:
    """Refuse a poor fit, and one that looks fair only because the two rates are alike."""
    unrelated = f"the reference is unrelated to {_name(training)}"
    r2 = HeldOut.joined(postures).error().flow_r2 or 0.0
    if r2 < _UNRELATED_R2:
        raise InputError(f"{unrelated}: the best fit has a cross-validated flow R² of {r2:.2f}")
    own, true = np.hstack([posture.depths() for posture in postures])
    if (
        len(true) < _TELLING_BREATHS
        or min(true.std(), own.std(), (own - true).std()) < _TELLING_SPREAD
    ):
        return
    if np.corrcoef(own, true)[0, 1] < _LEAST_DEPTH_CORRELATION:
        raise InputError(
            f"{unrelated}: the rhythm is alike, but the breaths do not vary in depth together; are "
            "they of the same breaths, at the right lag?"
        )


def about_strays(training: Training, kept: Training) -> Iterator[str]:
    if (lost_s := training.duration_s - kept.duration_s) > training.duration_s / 10:
        yield f"{lost_s:.0f} s were left out, in which sensor and reference do not agree at all"


def about_fits(training: Training, fits: Mapping[str, PostureFit]) -> Iterator[str]:
    name = _name(training)
    for posture, fit in fits.items():
        where = f" ({posture})" if posture else ""
        if fit.linearity and fit.linearity.r2 < _POOR_LINEARITY:
            shape = fit.linearity.shape.replace("linear", "scattered")
            yield (
                f"impedance is poorly linear in volume{where}: R² {fit.linearity.r2:.2f}, {shape}; "
                "check the electrode placement: one pair high on the sides of the chest, and the "
                "other on the arms opposite them"
            )
        if fit.error and (r2 := fit.error.flow_r2 or 0) < _POOR_R2:
            yield f"flow from {name} is poor{where}: cross-validated R² {r2:.2f}"
        if fit.error and (error_pct := fit.error.tidal_volume_error_pct or 0) > _POOR_ERROR_PCT:
            yield f"volume from {name} is poor{where}: cross-validated error {error_pct:.0f} %"


def _name(training: Training) -> str:
    return " and ".join(training.signals)

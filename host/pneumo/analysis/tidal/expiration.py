"""How flow dies away after its peak: the indices of Williams, Morris, Schmalisch and Colasanti.

Seppä's table 3.2 describes most of them in words alone. docs/tidal-indices.md gives the choices
that make each a formula.
"""

import numpy as np

from pneumo.analysis.tidal.curves import POINTS, Limb, along, fit_lines
from pneumo.arrays import Floats, ratio

_LAST = POINTS - 1
_COLUMNS = np.arange(POINTS)
_PROFILE = np.linspace(0, 1, 21)
_ANGLE_POINTS = 0.05 * (np.arange(4) - 1.5)
# Aston's region of the expired volume, and his two rules for leaving a breath out.
_TRS_SPAN = np.linspace(0.6, 0.9, 7)
_TRS_LEAST_CORRELATION = 0.8
_TRS_LATEST_PEAK = 0.4
# Flow has left a line once it is this share of PTEF away from it.
_OFF_LINE = 0.1
_BREAK_OFF_AFTER = 0.75
# A half sine bulges by 0.07 of PTEF with no corner at all, and noise adds about as much.
_LEAST_CORNER = 0.15


def after_peak(out: Limb, tptef_te: Floats, ptef: Floats) -> dict[str, Floats]:
    """Measure flow against time after the peak, with both scaled to run over 0 to 1."""

    def profile(time: Floats) -> Floats:
        at = (tptef_te[:, None] + (1 - tptef_te[:, None]) * time) * _LAST
        return ratio(along(out.flow, at), ptef[:, None])

    def angle_deg(time: float) -> Floats:
        slope = fit_lines(_ANGLE_POINTS, profile(time + _ANGLE_POINTS))[0]
        return np.asarray(np.degrees(np.arctan(-slope)))

    whole = profile(_PROFILE)
    return {
        "slope_s": fit_lines(_PROFILE, whole)[0],
        "appef20_deg": angle_deg(0.2),
        "appef80_deg": angle_deg(0.8),
        "ippef": np.asarray(np.trapezoid(whole, _PROFILE, axis=1)),
    }


def relaxed_part(out: Limb, tptef_te: Floats, ptef: Floats) -> dict[str, Floats]:
    """Fit the straight part of the flow-volume curve: its slope, its end at 0, and its start."""
    slope, intercept, correlation = fit_lines(_TRS_SPAN, out.flow_after(_TRS_SPAN))
    relaxed = (correlation <= -_TRS_LEAST_CORRELATION) & (tptef_te <= _TRS_LATEST_PEAK)
    fall = np.where(relaxed, -slope, np.nan)
    expired = ratio(out.volume, out.moved[:, None])
    line = intercept[:, None] - fall[:, None] * expired
    excess = np.abs(out.flow - line) - _OFF_LINE * ptef[:, None]
    last_off = np.where((excess > 0) & (expired < _TRS_SPAN[0]), _COLUMNS, 0).max(axis=1)
    before, after = (along(excess, last_off + step) for step in (0.0, 1.0))
    joins = last_off + np.nan_to_num(np.clip(ratio(before, before - after), 0, 1))
    return {
        "trs_s": out.moved / fall,
        "extrapolated_volume": (intercept / fall - 1) * out.moved,
        "dtr_te": np.where(relaxed, joins / _LAST, np.nan),
    }


def break_off_flow(out: Limb, ptef: Floats) -> Floats:
    """Return the flow at the corner where inspiration cuts expiration short, or 0 with none."""
    start = out.reaching(np.array([_BREAK_OFF_AFTER]))
    chord = along(out.flow, start) * ratio(_LAST - _COLUMNS, _LAST - start)
    above = np.where(start <= _COLUMNS, np.nan_to_num(out.flow - chord), 0)
    corner = along(out.flow, above.argmax(axis=1).astype(np.float64))
    return np.where(np.isnan(ptef), np.nan, corner * (above.max(axis=1) > _LEAST_CORNER * ptef))

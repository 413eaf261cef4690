"""Breath detection by name."""

from numpy.typing import ArrayLike

from pneumo.analysis.airflow import breathed_volume
from pneumo.analysis.breaths.host import find_host_breaths
from pneumo.analysis.breaths.lukocius import find_lukocius_breaths
from pneumo.analysis.mantyla import find_mantyla_breaths
from pneumo.analysis.tuning import tuned
from pneumo.arrays import as_rate, as_signal
from pneumo.errors import InputError
from pneumo.recording import Breaths

METHODS = ("host", "device", "mantyla", "lukocius")
KINDS = ("volume", "flow")
_LEAST_RATE_HZ = 0.5


@tuned()
def find_breaths(
    signal: ArrayLike,
    rate_hz: float,
    method: str = "host",
    *,
    kind: str = "volume",
    beats_s: ArrayLike | None = None,
) -> Breaths:
    """Find the breaths in a signal that rises on inspiration, in any unit and at any rate.

    `method` is "host" (the offline detector), "device" (what the firmware would count), or
    "mantyla" or "lukocius" (as published). Airflow needs `kind="flow"`; its amplitudes are then
    volumes, in its unit times seconds. NaN is a gap, in which no breath is reported.

    `beats_s` are the times of the R waves, with which "device" takes the cardiac wave out of raw
    impedance. The other methods have no such stage, and pass them over; see `remove_cardiac`.
    """
    values, rate = as_signal(signal), as_rate(rate_hz)
    if method not in METHODS:
        raise InputError(f"{method!r} is not a breath detector; use {', '.join(METHODS)}")
    if kind not in KINDS:
        raise InputError(f"{kind!r} is not a kind of signal; use {' or '.join(KINDS)}")
    if rate < _LEAST_RATE_HZ:
        raise InputError(f"breaths need a rate of {_LEAST_RATE_HZ} Hz or more, not {rate:g} Hz")
    if method == "host":
        return find_host_breaths(values, rate, kind == "flow")
    volume = breathed_volume(values, rate) if kind == "flow" else values
    if method == "mantyla":
        return find_mantyla_breaths(volume, rate)
    if method == "lukocius":
        return find_lukocius_breaths(volume, rate)
    from pneumo.mirror import find_device_breaths

    return find_device_breaths(volume, rate, beats_s)

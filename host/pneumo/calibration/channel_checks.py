"""Checks on raw channels (too short, flat or clipped), and a fingerprint of their samples."""

import hashlib

import numpy as np

from pneumo.arrays import Bools, Floats, runs
from pneumo.errors import InputError
from pneumo.recording import Channel

# 30 s are asked for. A little less will do, and settling filters and artefact take some more.
_LEAST_S = 25.0
LEAST_USABLE_S = 21.0
# Half a minute at six breaths a minute has only one that touches neither end.
LEAST_BREATHS = 1
_FLAT_SHARE = 0.8
_CLIPPED_SHARE = 0.03
_RAIL_S = 0.1
# A signal meets a rail at speed, but comes to rest at the end of a breath.
_RAIL_APPROACH_S = 0.08
_RAIL_SPEED_SHARE = 0.3


def refuse_unfit(name: str, channel: Channel, used: Bools | None = None) -> None:
    """Raise, naming the cause, unless the channel's `used` samples can serve a calibration."""
    values = channel.values if used is None else channel.values[used]
    values = values[~np.isnan(values)]
    duration_s = len(values) / channel.rate_hz
    if duration_s < _LEAST_S:
        raise InputError(
            f"{name} is too short: it has {duration_s:.0f} s of signal, and needs 30 s"
        )
    if np.ptp(values) <= 1e-12 * np.abs(values).max() or (
        np.mean(values == np.median(values)) > _FLAT_SHARE
    ):
        raise InputError(f"{name} is flat: it does not change; is the sensor connected?")
    share = _clipped_share(values, channel.rate_hz)
    if share > _CLIPPED_SHARE:
        raise InputError(
            f"{name} is clipped for {share:.0%} of the time; lower its gain and record again"
        )


def digest(channel: Channel) -> str:
    """Return a fingerprint of the samples, by which `compare` recognises training data."""
    return hashlib.sha256(np.nan_to_num(channel.values).astype("<f8").tobytes()).hexdigest()[:16]


def _clipped_share(values: Floats, rate_hz: float) -> float:
    step = max(1, round(_RAIL_APPROACH_S * rate_hz))
    moves = np.abs(values[step:] - values[:-step])
    # Coarse codes make plateaus at every peak, which the signal enters by one code.
    speed = max(_RAIL_SPEED_SHARE * np.percentile(moves, 75), 1.5 * _code_size(values))
    clipped = 0
    for rail in (values.min(), values.max()):
        starts, stops = runs(values == rail)
        held = stops - starts >= max(2, _RAIL_S * rate_hz)
        starts, stops = starts[held], stops[held]
        before, after = (values.take(i, mode="clip") for i in (starts - step, stops - 1 + step))
        abrupt = np.minimum(np.abs(before - rail), np.abs(after - rail)) > speed
        if abrupt.sum() >= max(1, len(starts) / 3):
            clipped += int((stops - starts).sum())
    return clipped / len(values)


def _code_size(values: Floats) -> float:
    return float(np.diff(np.unique(values)).min())

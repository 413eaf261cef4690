"""Faults that show in the raw samples: gaps, a lead that is off, and clipping."""

from dataclasses import dataclass, field, fields

import numpy as np
import pandas as pd

from pneumo.analysis.evidence import NEAR_S
from pneumo.analysis.filters import NOISE_ORDER, noise_sizes
from pneumo.analysis.spans import Spans
from pneumo.arrays import Floats, Ints, runs
from pneumo.recording import Channel, Event

# A straight line across a gap this short misses nothing of a breath.
BRIDGED_GAP_S = 0.1
PLATEAU_S = 0.15
# No breath stays at a rail, and no noisy sensor on one value, for this long.
STUCK_S = 4.0
# The sensor settles for a moment on each side of a lead-off.
SETTLE_S = 0.5
# A flat is judged beside the two minutes that it lies in, sampled in so many places.
_PLACES = 400
# Noise under this share of the signal's range is none.
_NOISELESS = 2e-4
# A rail is met at no less than this share of the signal's usual speed. A chest comes to rest.
_IMPACT = 0.25
# A change of this many times the usual one in a single sample is a jump.
JUMP = 5.0


@dataclass(frozen=True, eq=False)
class Faults:
    """`clipped` holds each plateau, and `stuck` those too long to be the top of a breath.

    `bridged` are the gaps too short to matter. `collapsed` and `reset` are what `repairs` found.
    """

    gap: Spans
    lead_off: Spans
    clipped: Spans
    stuck: Spans
    bridged: Spans = field(default_factory=Spans.of)
    collapsed: Spans = field(default_factory=Spans.of)
    reset: Spans = field(default_factory=Spans.of)

    def __or__(self, other: "Faults") -> "Faults":
        return Faults(*(getattr(self, f.name) | getattr(other, f.name) for f in fields(self)))

    @property
    def missing(self) -> Spans:
        return self.gap | self.lead_off | self.stuck


def find_faults(
    channel: Channel, duration_s: float, reported: tuple[Event, ...] = (), *, is_flow: bool = False
) -> Faults:
    """Find a channel's faults, and add those that the recorder `reported` for it."""
    values, rate_hz = channel.values, channel.rate_hz
    told = {
        kind: Spans.of_events(event for event in reported if event.kind == kind)
        for kind in ("gap", "lead_off", "clipped")
    }
    holes = Spans.where(np.isnan(values), rate_hz)
    ended = Spans.of(channel.duration_s, duration_s).lasting(1.0)
    flat, clipped = _flats(values, rate_hz, is_flow)
    lead_off = (flat.widened(SETTLE_S) | told["lead_off"]) & Spans.of(0.0, duration_s)
    gap = told["gap"] | ((holes | ended) - lead_off).lasting(BRIDGED_GAP_S + 1e-9)
    clipped |= told["clipped"]
    bridged = holes[~holes.touches(gap | lead_off)]
    return Faults(gap, lead_off, clipped, clipped.lasting(STUCK_S), bridged)


def _flats(values: Floats, rate_hz: float, is_flow: bool) -> tuple[Spans, Spans]:
    """Sort the runs of equal samples into lead-off, clipping, and a chest at rest."""
    first, last = runs(values[1:] == values[:-1])
    long_enough = last - first >= max(2, PLATEAU_S * rate_hz)
    first, last = first[long_enough], last[long_enough]
    flats = Spans(first / rate_hz, (last + 1) / rate_hz)
    if not len(flats):
        return flats, flats
    reach = max(1, round(BRIDGED_GAP_S * rate_hz))
    near, level = _surroundings(values, rate_hz, reach, first), values[first]

    def beside(samples: int) -> Floats:
        return values.take([first - samples, last + samples], mode="clip") - level

    # Only a signal whose noise is under one step of its converter can rest on one value.
    quiet = near["noise"] < np.maximum(near["step"], _NOISELESS * (near["high"] - near["low"]))
    impact = np.maximum(quiet * _IMPACT * near["speed"], 2.5 * near["step"])
    top, bottom = ((way * beside(reach) > impact).all(axis=0) for way in (-1, 1))
    # A rail is never passed, or else is met again and again.
    _, which, counts = np.unique(level[top | bottom], return_inverse=True, return_counts=True)
    clipped = (top & (level >= near["high"])) | (bottom & (level <= near["low"]))
    clipped[top | bottom] |= counts[which] >= 3
    jumps = (np.abs(beside(1)) > JUMP * (near["speed"] / reach + near["noise"])).any(axis=0)
    rests = quiet & ~jumps
    if is_flow:
        # Some flow meters read exactly zero when no air moves.
        rests = np.abs(level) < _IMPACT * near["speed"]
    lead_off = (flats.duration_s >= STUCK_S) & ~rests & ~(clipped & (top | ~jumps))
    return flats[lead_off], flats[clipped & ~lead_off & ~(rests & is_flow)]


def _surroundings(values: Floats, rate_hz: float, reach: int, at: Ints) -> dict[str, Floats]:
    """Describe the minutes of live signal around each of the samples `at`.

    That is their `high` and `low` extremes, the converter's `step`, the deviation of the `noise`,
    and the `speed`, a brisk change within `reach` samples.
    """
    size = max(1, round(NEAR_S * rate_hz))
    starts = np.arange(0, len(values), size)
    places = starts[:, None] + np.arange(0, size, -(-size // _PLACES))
    pieces = values.take(places[..., None] + np.arange(NOISE_ORDER + 1), mode="clip")
    steps = np.abs(np.diff(pieces))
    live = steps.max(axis=-1) > 0

    def among_live(measure: Floats, share: float) -> "pd.Series[float]":
        return pd.DataFrame(np.where(live, measure, np.nan).T).quantile(share)

    changes = np.abs(values.take(places + reach, mode="clip") - pieces[..., 0])
    near = {
        "step": among_live(np.where(steps > 0, steps, np.inf).min(axis=-1), 0.0),
        "noise": among_live(noise_sizes(pieces)[..., 0], 0.5),
        "speed": among_live(changes, 0.75),
        "high": pd.Series(np.fmax.reduceat(values, starts)),
        "low": pd.Series(np.fmin.reduceat(values, starts)),
    }
    return {name: np.asarray(x.ffill().bfill(), np.float64)[at // size] for name, x in near.items()}

"""Movement and noise as they show in the breathing signals themselves.

Size, speed and irregularity alone are no fault: deep, quick and uneven breaths are findings. What
tells movement from them is that it does not look like a breath.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pneumo.analysis import envelope, extremes
from pneumo.analysis.envelope import COARSE_HZ
from pneumo.analysis.evidence.effort import PARADOX_CORRELATION, correlation
from pneumo.analysis.evidence.shapes import Shapes, judge_shapes
from pneumo.analysis.filters import low_pass
from pneumo.analysis.spans import Spans
from pneumo.arrays import Bools, Floats
from pneumo.recording import Breaths, Channel

# The usual breath is taken from this many around each moment.
USUAL_BREATHS = 101
LARGE_TIMES_USUAL = 2.0
# A jolt has this much more energy above the breathing band than the signal has at rest ...
ROUGH_TIMES_REST = 4.0
# ... and enough, as a share of the breath, to matter.
ROUGH_SHARE = 0.07
ROUGH_S = 2.0
# Height over duration is a shake at this many times what is usual in so many seconds.
SHAKE_TIMES_USUAL = 12.0
USUAL_FLOW_S = 600.0
STEP_TIMES_USUAL = 1.2
# Each side of a step is watched for the length of the slowest breath.
STEP_WATCH_S = 15.0
STEP_GUARD_S = 2.0
NOISE_S = 10.0


@dataclass(frozen=True, eq=False)
class Movement:
    """`lurches` are large swings unlike breaths, which gasps can be too. `sure` is the rest.

    `steps` are the jumps in level among that. `period_s` is the length of a calm breath.
    """

    sure: Spans = field(default_factory=Spans.of)
    lurches: Spans = field(default_factory=Spans.of)
    steps: Spans = field(default_factory=Spans.of)
    noise: Spans = field(default_factory=Spans.of)
    period_s: float = np.nan

    def joined(self, lurches: Spans) -> Spans:
        """Return the sure movement with these lurches, and the rests too short for a breath."""
        return (self.sure | lurches).bridged(np.nan_to_num(self.period_s))


def find_movement(
    volume: Channel,
    breaths: Breaths,
    missing: Spans,
    moving: Spans,
    *,
    raw: Channel | None = None,
    belts: Sequence[Floats] = (),
) -> Movement:
    """`moving` is movement known from elsewhere, and `raw` the signal before cardiac removal.

    `belts` are ribcage and abdomen at COARSE_HZ.
    """
    signal = envelope.coarse(volume.values, volume.rate_hz)
    if len(breaths) < 3:
        return Movement(moving, noise=find_noise(signal, 0.0) - missing)
    shapes = judge_shapes(volume, breaths)
    regular = shapes.spans(shapes.regular)
    calm = next(x for x in (shapes.regular, shapes.formed, breaths.amplitude > -np.inf) if x.any())
    period_s = float(np.median((breaths.end_s - breaths.onset_s)[calm]))
    usual = _usual(breaths.amplitude[calm], breaths.peak_s[calm], len(signal))

    uncleaned = None if raw is None else envelope.coarse(raw.values, raw.rate_hz)
    jolts = _jolts(
        signal,
        uncleaned,
        np.maximum(usual, _heights(shapes, len(signal)) / 2),
        regular,
        missing.widened(1.0),
        period_s,
    )
    steps = _steps(signal, usual, missing)
    # The two sides of a deep breath that is held are no steps.
    held = shapes.formed & (breaths.end_s - breaths.onset_s > STEP_WATCH_S)
    steps = steps[~steps.touches(shapes.spans(held))]
    lurches = _lurches(signal, usual, shapes, period_s)
    if len(belts) == 2:
        apart = _belts_apart(belts, breaths.peak_s[calm], period_s)
        lurches = (lurches | apart).bridged(1.5 * period_s) - regular
    sure = moving | jolts | steps | _shaking(breaths)
    noise = find_noise(signal, float(np.median(breaths.amplitude)) / 2) - regular - missing
    return Movement(sure, lurches - missing.widened(1.0), steps, noise, period_s)


def find_noise(signal: Floats, least_height: float) -> Spans:
    """Return where neighbouring coarse samples are unrelated, as they never are in breathing."""
    variance = envelope.moving_mean(signal**2, NOISE_S) - envelope.moving_mean(signal, NOISE_S) ** 2
    change = envelope.moving_mean(np.diff(signal, prepend=signal[:1]) ** 2, NOISE_S)
    # For white noise the squared change is twice the variance; for 120 breaths a minute, 1.4 times.
    noisy = (change > 1.5 * variance) & (variance > (least_height / envelope.SINE_HEIGHT) ** 2)
    return Spans.where(noisy, COARSE_HZ).lasting(1.0).bridged(NOISE_S / 2).lasting(NOISE_S)


def _usual(heights: Floats, at_s: Floats, length: int) -> Floats:
    usual = envelope.running_quantile(heights, USUAL_BREATHS, 0.6)
    return np.asarray(np.interp(np.arange(length) / COARSE_HZ, at_s, usual))


def _heights(shapes: Shapes, length: int) -> Floats:
    """Return at each sample the height of the formed breath there, or 0."""
    breaths = shapes.breaths
    first = np.ceil(breaths.onset_s[1:] * COARSE_HZ).astype(np.int64).clip(0, length)
    counts = np.diff(np.maximum.accumulate(first), prepend=0, append=length)
    heights = np.repeat(breaths.amplitude * shapes.formed, counts)
    heights[np.arange(length) >= np.repeat((breaths.end_s + 1) * COARSE_HZ, counts)] = 0
    return heights


def _lurches(signal: Floats, usual: Floats, shapes: Shapes, period_s: float) -> Spans:
    """Find large swings that do not rise and fall once, as a breath does."""
    large = envelope.moving_range(signal, min(period_s / 2, 2.0)) > LARGE_TIMES_USUAL * usual
    return (Spans.where(large, COARSE_HZ) - shapes.spans(shapes.formed)).lasting(period_s / 4)


def _belts_apart(belts: Sequence[Floats], calm_s: Floats, period_s: float) -> Spans:
    """Find large swings of a belt that the other does not follow, with it or against it."""
    at = np.minimum((calm_s * COARSE_HZ).astype(np.int64), len(belts[0]) - 1)
    large = np.zeros(len(belts[0]), bool)
    for belt in belts:
        size = envelope.moving_range(belt, period_s)
        large |= size > LARGE_TIMES_USUAL * _usual(size[at], calm_s, len(belt))
    unrelated = np.abs(correlation(belts[0], belts[1], 3 * period_s)) < -PARADOX_CORRELATION
    return Spans.where(large & unrelated, COARSE_HZ).lasting(period_s / 2)


def _shaking(breaths: Breaths) -> Spans:
    """Find quick swings that, however regular, would move more air than anyone suddenly can."""
    duration_s = breaths.end_s - breaths.onset_s
    flow = breaths.amplitude / duration_s
    # Sampled in time, because a quick shake has many cycles and would outvote the breaths.
    time_s = np.arange(breaths.peak_s[0], breaths.peak_s[-1], USUAL_FLOW_S / 100)
    usual = envelope.running_quantile(np.interp(time_s, breaths.peak_s, flow), 100, 0.7)
    wild = flow > SHAKE_TIMES_USUAL * np.interp(breaths.peak_s, time_s, usual)
    wild &= duration_s < np.median(np.interp(time_s, breaths.peak_s, duration_s)) / 2
    return Spans.of(breaths.onset_s[wild], breaths.end_s[wild])


def _jolts(
    signal: Floats,
    raw: Floats | None,
    size: Floats,
    regular: Spans,
    missing: Spans,
    period_s: float,
) -> Spans:
    """Find energy above the breathing band that a breath of that size does not have."""
    known = ~missing.mask(len(signal), COARSE_HZ)
    calm = known & regular.mask(len(signal), COARSE_HZ)
    calm = calm if calm.any() else known
    energy, rest = _roughness(signal, period_s, calm)
    rough = known & (energy > np.maximum(ROUGH_TIMES_REST * rest, ROUGH_SHARE * size))
    if rough.any() and raw is not None:
        # Where cardiac removal lapses the cleaned signal turns rough, but the raw one does not.
        energy, rest = _roughness(raw, period_s, calm)
        rough &= energy > ROUGH_TIMES_REST / 2 * rest
    return (Spans.where(rough, COARSE_HZ) - regular).lasting(ROUGH_S)


def _roughness(signal: Floats, period_s: float, calm: Bools) -> tuple[Floats, Floats]:
    """Return the energy above the breathing band, and its level in the calm time around."""
    fast = signal - low_pass(signal, COARSE_HZ, float(np.clip(4 / period_s, 1.0, 3.0)))
    energy = envelope.moving_rms(fast, ROUGH_S)
    stride = int(ROUGH_S * COARSE_HZ)
    at = stride * np.flatnonzero(calm[::stride])
    if not len(at):
        return energy, energy
    rest = envelope.running_quantile(energy[at], 300, 0.5)
    return energy, np.interp(np.arange(len(signal)), at, rest)


def _steps(signal: Floats, usual: Floats, missing: Spans) -> Spans:
    """Find where floor and ceiling both move one way. A change of depth does not do that."""
    size = envelope.frame(STEP_WATCH_S)
    reach = size // 2 + int(STEP_GUARD_S * COARSE_HZ)
    if len(signal) <= 2 * reach:
        return Spans.of()
    floor, ceiling = extremes.lowest(signal, size), extremes.highest(signal, size)
    before, after, middle = slice(-2 * reach), slice(2 * reach, None), slice(reach, -reach)
    shifts = np.array([floor[after] - floor[before], ceiling[after] - ceiling[before]])
    shift = np.maximum(shifts.min(axis=0), -shifts.max(axis=0))
    height = ceiling - floor
    stepped = shift > STEP_TIMES_USUAL * np.maximum(
        usual[middle], np.maximum(height[before], height[after])
    )
    steps = Spans.where(np.pad(stepped, reach), COARSE_HZ)
    return steps[~steps.touches(missing)]

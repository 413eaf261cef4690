"""Movement as it shows in the breathing signal itself.

Size, speed and irregularity alone are no fault: deep, quick and uneven breaths are findings. What
tells movement from them is that it does not look like a breath.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pneumo.analysis import envelope, extremes
from pneumo.analysis.envelope import COARSE_HZ, SECOND
from pneumo.analysis.evidence.baseline import SIDE_S, SILENT, wide_depth
from pneumo.analysis.evidence.effort import EFFORT_S, IN_PHASE
from pneumo.analysis.evidence.trace import Trace
from pneumo.analysis.filters import low_pass
from pneumo.analysis.quality.shapes import USUAL_BREATHS, Shapes, judge_shapes
from pneumo.analysis.spans import Spans
from pneumo.arrays import Floats
from pneumo.recording import Breaths

# Size and roughness are measured over this time.
MOMENT_S = 2.0
LARGE_TIMES_USUAL = 2.0
# A jolt has this much more energy above the breathing than the signal has at rest ...
ROUGH_TIMES_REST = 4.0
# ... and enough, as a share of the breath, to matter.
ROUGH_SHARE = 0.07
# Height over duration is a shake at this many times what is usual.
SHAKE_TIMES_USUAL = 12.0
# No steady drift shifts the level by this many times the swing beside it.
STEP_TIMES_USUAL = 1.3
# Each side of a step is watched for the length of the slowest breath.
STEP_WATCH_S = 15.0
# The breaths for this long after an event may be gasps, which look like movement.
RECOVERY_S = 30.0


@dataclass(frozen=True, eq=False)
class Movement:
    """`large` are large swings unlike breaths, which gasps can be too. `sure` is the rest.

    `steps` are the jumps in level among that. `period_s` is the length of a breath at each coarse
    sample.
    """

    period_s: Floats
    sure: Spans
    large: Spans = field(default_factory=Spans.of)
    steps: Spans = field(default_factory=Spans.of)

    def joined(self, large: Spans) -> Spans:
        """Return the sure movement with these swings, and the rests too short for a breath."""
        return _with_rests(self.sure | large, self.period_s)

    def twitches(self, motion: Spans) -> Spans:
        """Return the spans of `motion` that are over within a breath, and leave no step."""
        brief = motion.duration_s < envelope.at(self.period_s, motion.start_s)
        return motion[brief & ~motion.touches(self.steps)]


def _with_rests(spans: Spans, period_s: Floats) -> Spans:
    rests = spans.between()
    return spans | rests[rests.duration_s < envelope.at(period_s, rests.start_s)]


def find_movement(
    trace: Trace,
    breaths: Breaths,
    missing: Spans,
    moving: Spans,
    *,
    raw: Floats | None = None,
    belts: Sequence[Floats] = (),
) -> Movement:
    """Find movement in the `trace` of the signal in which `breaths` were found.

    `missing` is time without signal, and `moving` is movement known from elsewhere. At COARSE_HZ,
    `raw` is the signal before cardiac removal, and `belts` are ribcage and abdomen, NaN when lost.
    """
    if len(breaths) < 3:
        return Movement(trace.period_s, moving)
    signal = trace.breathing
    shapes = judge_shapes(signal, breaths)
    formed, regular = shapes.spans(shapes.formed), shapes.spans(shapes.regular)
    # The ripples of a long apnea are no measure of a breath.
    full = breaths.amplitude > SILENT * envelope.at(
        wide_depth(trace.depth, missing), breaths.peak_s
    )
    calm = next(x for x in (shapes.regular & full, shapes.formed & full, full | True) if x.any())
    usual = _usual(breaths.amplitude[calm], breaths.peak_s[calm], len(signal))
    period_s = _usual((breaths.end_s - breaths.onset_s)[calm], breaths.peak_s[calm], len(signal))
    missing = missing.widened(1.0)

    size = np.maximum(usual, _heights(shapes, len(signal)) / 2)
    rough = _is_rough(trace.whole, period_s, ROUGH_SHARE * size)
    if rough.any() and raw is not None:
        # Where cardiac removal lapses the cleaned signal turns rough, but the raw one does not.
        rough &= _is_rough(raw, period_s, ROUGH_SHARE * size, ROUGH_TIMES_REST / 2)
    jolts = (envelope.where(rough) - regular - missing).lasting(MOMENT_S)

    # The two sides of a deep breath that is held are no steps.
    held = shapes.spans(shapes.formed & (breaths.end_s - breaths.onset_s > STEP_WATCH_S))
    steps = _steps(trace.whole, usual)
    steps = steps[~steps.touches(held | missing)]

    is_large = envelope.moving_range(signal, MOMENT_S) > LARGE_TIMES_USUAL * usual
    large = (envelope.where(is_large) - formed).lasting(1.0)
    if len(belts):
        large = _with_rests(large | _belts_apart(belts, breaths.peak_s[calm]), period_s) - regular
    # Someone who walks for minutes is still measured, as far as the breaths are plain to see.
    moving -= moving.lasting(SIDE_S / 2) & regular
    sure = moving | jolts | steps | _shaking(breaths)
    return Movement(period_s, sure, large - missing, steps)


def _usual(heights: Floats, at_s: Floats, length: int) -> Floats:
    return envelope.held(envelope.running_quantile(heights, USUAL_BREATHS, 0.6), at_s, length)


def _heights(shapes: Shapes, length: int) -> Floats:
    """Return at each sample the height of the formed breath there, or 0."""
    breaths, time_s = shapes.breaths, np.arange(length) / COARSE_HZ
    which = np.searchsorted(breaths.onset_s[1:], time_s, "right")
    return np.asarray(
        (breaths.amplitude * shapes.formed)[which] * (time_s < breaths.end_s[which] + 1)
    )


def _is_rough(
    signal: Floats, period_s: Floats, least: Floats, times_rest: float = ROUGH_TIMES_REST
) -> np.ndarray:
    """Mark energy above the breathing that passes. What goes on, as footsteps do, is the rest."""
    slow, quick = (signal - low_pass(signal, COARSE_HZ, hz) for hz in (1.0, 3.0))
    fast = np.where(period_s > MOMENT_S, slow, quick)
    energy = envelope.moving_rms(fast, MOMENT_S)
    seconds = energy[::SECOND]
    before, after = (
        envelope.running_quantile(seconds[::way], SIDE_S, 0.6, center=False)[::way]
        for way in (1, -1)
    )
    rest = envelope.held(np.maximum(before, after), np.arange(len(seconds)), len(signal))
    return energy > np.maximum(times_rest * rest, least)


def _belts_apart(belts: Sequence[Floats], calm_s: Floats) -> Spans:
    """Find large swings of a belt that the other does not follow, with it or against it."""
    large = np.zeros(len(belts[0]), bool)
    for belt in belts:
        size = envelope.moving_range(belt, EFFORT_S)
        large |= size > LARGE_TIMES_USUAL * _usual(envelope.at(size, calm_s), calm_s, len(belt))
    thorax, abdomen = np.nan_to_num(belts)
    unrelated = np.abs(envelope.correlation(thorax, abdomen, STEP_WATCH_S)) < IN_PHASE
    lost = envelope.where(np.isnan(belts).any(axis=0)).widened(STEP_WATCH_S)
    return (envelope.where(large & unrelated) - lost).lasting(MOMENT_S)


def _shaking(breaths: Breaths) -> Spans:
    """Find quick swings that, however regular, would move more air than anyone suddenly can."""
    duration_s = breaths.end_s - breaths.onset_s
    flow = breaths.amplitude / duration_s
    # Sampled in time, because a quick shake has many cycles and would outvote the breaths.
    time_s = np.arange(breaths.peak_s[0], breaths.peak_s[-1], EFFORT_S)

    def usual(values: Floats, share: float) -> Floats:
        sampled = np.interp(time_s, breaths.peak_s, values)
        nearby = envelope.running_quantile(sampled, USUAL_BREATHS, share)
        return np.asarray(np.interp(breaths.peak_s, time_s, nearby))

    wild = (flow > SHAKE_TIMES_USUAL * usual(flow, 0.7)) & (duration_s < usual(duration_s, 0.5) / 2)
    return Spans.of(breaths.onset_s[wild], breaths.end_s[wild])


def _steps(signal: Floats, usual: Floats) -> Spans:
    """Find where floor and ceiling both move one way. A change of depth does not do that."""
    size = envelope.frame(STEP_WATCH_S)
    reach = size // 2 + round(MOMENT_S * COARSE_HZ)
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
    return envelope.where(np.pad(stepped, reach))

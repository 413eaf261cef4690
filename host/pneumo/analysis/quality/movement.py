"""Movement as it shows in the breathing signal itself.

Size, speed and irregularity alone are no fault: deep, quick and uneven breaths are findings. What
tells movement from them is that it does not look like a breath.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pneumo.analysis import envelope, extremes
from pneumo.analysis.envelope import COARSE_HZ
from pneumo.analysis.evidence import BREATH_S, NEAR_S, SLOWEST_BREATH_S
from pneumo.analysis.evidence.baseline import SILENT, wide_depth
from pneumo.analysis.evidence.effort import IN_PHASE
from pneumo.analysis.evidence.trace import Trace
from pneumo.analysis.filters import low_pass
from pneumo.analysis.quality.shapes import USUAL_BREATHS, judge_shapes
from pneumo.analysis.spans import Spans
from pneumo.analysis.ventilation import WINDOW_S
from pneumo.arrays import Bools, Floats
from pneumo.recording import Breaths

# What is usual is this quantile of the values around.
USUAL = 0.6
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
# The breaths for this long after an event may be gasps, which look like movement.
RECOVERY_S = 30.0


@dataclass(frozen=True, eq=False)
class Movement:
    """`large` are large swings unlike breaths, which gasps can be too. `sure` is the rest.

    `steps` are the jumps in level among that, and `formed` the breaths that rise and fall once.
    `period_s` is the length of a breath at each coarse sample.
    """

    period_s: Floats
    sure: Spans
    large: Spans = field(default_factory=Spans.of)
    steps: Spans = field(default_factory=Spans.of)
    formed: Spans = field(default_factory=Spans.of)

    def joined(self, large: Spans) -> Spans:
        """Return the sure movement with these swings, and the rests too short for a breath."""
        return _with_rests(self.sure | large, self.period_s)

    def twitches(self, motion: Spans, trace: Trace) -> Spans:
        """Return the spans of `motion` that are over within two breaths, and leave no step.

        The breathing must make most of their swing: quicker swings may be breaths of their own.
        """
        brief = motion.duration_s < 2 * envelope.at(self.period_s, motion.start_s)
        motion = motion[brief & ~motion.touches(self.steps)].lasting(1.0)
        parts = [envelope.samples(*span) for span in motion]
        seen = [
            np.ptp(trace.whole[p]) < LARGE_TIMES_USUAL * np.ptp(trace.breathing[p]) for p in parts
        ]
        return motion[np.array(seen, bool)]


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
    if len(breaths) <= 1:
        return Movement(trace.period_s, moving)
    signal = trace.breathing
    shapes = judge_shapes(signal, breaths)
    formed, regular = shapes.spans(shapes.formed), shapes.spans(shapes.regular)
    # The ripples of a long apnea are no measure of a breath.
    wide = envelope.at(wide_depth(trace.depth, missing), breaths.peak_s)
    full = breaths.amplitude > SILENT * wide
    calm = next(x for x in (shapes.regular & full, shapes.formed & full, full | True) if x.any())
    usual = _usual(breaths.amplitude[calm], breaths.peak_s[calm], len(signal))
    period_s = _usual((breaths.end_s - breaths.onset_s)[calm], breaths.peak_s[calm], len(signal))
    missing = missing.widened(1.0)

    rough = _is_rough(trace.whole - signal, usual, ROUGH_TIMES_REST)
    if rough.any() and raw is not None:
        # Where cardiac removal lapses the cleaned signal turns rough, but the raw one does not.
        # That is rougher at rest, with its cardiac wave.
        rough &= _is_rough(raw, usual, ROUGH_TIMES_REST / 2)
    jolts = (envelope.where(rough) - regular - missing).lasting(MOMENT_S)

    # The two sides of a deep breath that is held are no steps.
    held = shapes.spans(shapes.formed & (breaths.end_s - breaths.onset_s > SLOWEST_BREATH_S))
    steps = _steps(trace.whole, usual)
    steps = steps[~steps.touches(held | missing)]

    is_large = envelope.moving_range(signal, MOMENT_S) > LARGE_TIMES_USUAL * usual
    large = (envelope.where(is_large) - formed).lasting(1.0)
    if len(belts):
        large = _with_rests(large | _belts_apart(belts, breaths.peak_s[calm]), period_s) - regular
    # Someone who walks for minutes is still measured, as far as the breaths are plain to see.
    moving -= moving.lasting(WINDOW_S) & regular
    sure = moving | jolts | steps | _shaking(breaths, len(signal))
    return Movement(period_s, sure, large - missing, steps, formed)


def _usual(heights: Floats, at_s: Floats, length: int) -> Floats:
    return envelope.held(envelope.running_quantile(heights, USUAL_BREATHS, USUAL), at_s, length)


def _is_rough(signal: Floats, usual: Floats, times_rest: float) -> Bools:
    """Mark energy above the breathing that passes. What goes on, as footsteps do, is the rest."""
    energy = envelope.moving_rms(signal - low_pass(signal, COARSE_HZ, 1.0), MOMENT_S)
    at_s = np.arange(0, len(signal) / COARSE_HZ, MOMENT_S)
    around = envelope.running_quantile(envelope.at(energy, at_s), round(NEAR_S / MOMENT_S), USUAL)
    sides = (np.interp(at_s + way * NEAR_S / 2, at_s, around) for way in (-1, 1))
    rest = envelope.held(np.maximum(*sides), at_s, len(signal))
    return energy > np.maximum(times_rest * rest, ROUGH_SHARE * usual)


def _belts_apart(belts: Sequence[Floats], calm_s: Floats) -> Spans:
    """Find large swings of a belt that the other does not follow, with it or against it."""
    large = np.zeros(len(belts[0]), bool)
    for belt in belts:
        size = envelope.moving_range(belt, BREATH_S)
        large |= size > LARGE_TIMES_USUAL * _usual(envelope.at(size, calm_s), calm_s, len(belt))
    thorax, abdomen = np.nan_to_num(belts)
    unrelated = np.abs(envelope.correlation(thorax, abdomen, SLOWEST_BREATH_S)) < IN_PHASE
    lost = envelope.where(np.isnan(belts[0] + belts[1])).widened(SLOWEST_BREATH_S)
    return (envelope.where(large & unrelated) - lost).lasting(MOMENT_S)


def _shaking(breaths: Breaths, length: int) -> Spans:
    """Find quick swings that, however regular, would move more air than anyone suddenly can."""
    duration_s = breaths.end_s - breaths.onset_s
    flow = breaths.amplitude / duration_s
    # Sampled in time, because a quick shake has many cycles and would outvote the breaths.
    time_s = np.arange(breaths.peak_s[0], breaths.peak_s[-1], BREATH_S)
    usual_flow, usual_s = (
        envelope.at(_usual(np.interp(time_s, breaths.peak_s, x), time_s, length), breaths.peak_s)
        for x in (flow, duration_s)
    )
    wild = (flow > SHAKE_TIMES_USUAL * usual_flow) & (duration_s < usual_s / 2)
    return Spans.of(breaths.onset_s[wild], breaths.end_s[wild])


def _steps(signal: Floats, usual: Floats) -> Spans:
    """Find where floor and ceiling both move one way. A change of depth does not do that."""
    size = envelope.frame(SLOWEST_BREATH_S)
    reach = round((SLOWEST_BREATH_S / 2 + MOMENT_S) * COARSE_HZ)
    lines = np.array([extremes.lowest(signal, size), extremes.highest(signal, size)])
    before, after = np.roll(lines, reach, axis=1), np.roll(lines, -reach, axis=1)
    shift = np.maximum((after - before).min(axis=0), (before - after).min(axis=0))
    height = np.max([usual, np.ptp(before, axis=0), np.ptp(after, axis=0)], axis=0)
    stepped = shift > STEP_TIMES_USUAL * height
    stepped[:reach] = stepped[-reach:] = False
    return envelope.where(stepped)

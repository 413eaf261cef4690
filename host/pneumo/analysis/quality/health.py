"""Each channel's health at each moment, judged against its own noise and the minutes around."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields

import numpy as np

from pneumo.analysis import envelope
from pneumo.analysis.breaths.host import SHORT_GAP_SHARE
from pneumo.analysis.envelope import COARSE_HZ
from pneumo.analysis.evidence import (
    LONGEST_UNPROVED_S,
    NEAR_S,
    SLOWEST_BREATH_S,
    TWO_BREATHS_S,
)
from pneumo.analysis.evidence.baseline import wide_depth
from pneumo.analysis.evidence.trace import NOISE_SWING, Trace
from pneumo.analysis.quality import contact
from pneumo.analysis.quality.faults import Faults
from pneumo.analysis.spans import Spans
from pneumo.recording import Channel

# Noise that can swing by this share of the usual breath can hide an apnea.
NOISY = 0.4


@dataclass(frozen=True, eq=False)
class Health:
    """The time in which a channel is not simply good.

    It cannot be used where it has a `gap`, is `lead_off` or `clipped`, or is lost in `noise`. It
    serves for want of a better where it is `noisy`, or its `tips` are always cut. `short_gaps`
    cost no breath.
    """

    gap: Spans = field(default_factory=Spans.of)
    lead_off: Spans = field(default_factory=Spans.of)
    clipped: Spans = field(default_factory=Spans.of)
    noise: Spans = field(default_factory=Spans.of)
    noisy: Spans = field(default_factory=Spans.of)
    tips: Spans = field(default_factory=Spans.of)
    short_gaps: Spans = field(default_factory=Spans.of)

    def __or__(self, other: "Health") -> "Health":
        return Health(*(getattr(self, f.name) | getattr(other, f.name) for f in fields(self)))

    def within(self, time: Spans) -> "Health":
        return Health(*(getattr(self, f.name) & time for f in fields(self)))

    @property
    def reasons(self) -> dict[str, Spans]:
        return {name: getattr(self, name) for name in ("gap", "lead_off", "clipped", "noise")}

    @property
    def absent(self) -> Spans:
        return self.gap | self.lead_off

    @property
    def lost(self) -> Spans:
        """The time in which no breath can be seen. A clipped one still can."""
        return self.absent | self.noise

    @property
    def unusable(self) -> Spans:
        return Spans.any_of(self.reasons.values())

    @property
    def imperfect(self) -> Spans:
        return self.unusable | self.noisy | self.tips

    def states(self, duration_s: float) -> dict[str, Spans]:
        """Part the whole time into missing, off, clipped, noisy and good."""
        left, parts = Spans.of(0.0, duration_s), {}
        for state, spans in {
            "missing": self.gap | self.short_gaps,
            "off": self.lead_off,
            "clipped": self.clipped | self.tips,
            "noisy": self.noise | self.noisy,
        }.items():
            parts[state], left = left & spans, left - spans
        return parts | {"good": left}


def share_out(ranked: Sequence[Health], duration_s: float) -> list[Spans]:
    """Give each moment to the first channel that is good, else usable, else there at all.

    Return each channel's time. What none can have goes to the first.
    """
    left, shares = Spans.of(0.0, duration_s), [Spans.of() for _ in ranked]
    for unfit in ("imperfect", "unusable", "absent"):
        for index, health in enumerate(ranked):
            shares[index] |= left - getattr(health, unfit)
            left &= getattr(health, unfit)
    shares[0] |= left
    return shares


def judge_alone(trace: Trace, raw: Channel | None, faults: Faults) -> Health:
    """Judge a channel by itself. `raw` is the channel with its cardiac wave, if it can show one."""
    gap = faults.gap
    is_short = gap.duration_s <= SHORT_GAP_SHARE * envelope.at(trace.period_s, gap.middle_s)
    short = gap[is_short & ~gap.touches(faults.lead_off.widened(1.0))]
    missing = faults.missing - short
    lead_off = faults.lead_off | (contact.lifeless(trace, raw, missing) - faults.missing)

    # Where the swing is no more than noise, there is either an apnea or too much noise to tell.
    faint = envelope.moving_mean(trace.depth - trace.noise, TWO_BREATHS_S) < 0
    usual = wide_depth(trace.depth, envelope.where(faint) | missing | lead_off)
    noisy = envelope.where(~(trace.noise < NOISY * usual)) - missing - lead_off
    noise = (noisy & envelope.where(faint)).bridged(TWO_BREATHS_S).lasting(TWO_BREATHS_S)

    spells = (faults.clipped - faults.stuck).bridged(TWO_BREATHS_S)
    # Clipping that keeps coming back for minutes is the recorder's habit, and no accident.
    habit = spells.touches(
        spells.bridged(NEAR_S).lasting(min(LONGEST_UNPROVED_S, len(trace) / COARSE_HZ / 2))
    )
    clipped = spells[~habit] | faults.stuck
    return Health(gap - short, lead_off, clipped, noise, noisy, spells[habit], short)


def too_rough(trace: Trace, unusable: Spans) -> Spans:
    """Return when a volume cannot be read off a signal, although its breaths can be counted.

    A calibration's filter may magnify noise above the breathing, which no count minds.
    """
    slope = np.gradient(trace.whole - trace.breathing)
    swing = NOISE_SWING * envelope.moving_rms(slope, TWO_BREATHS_S)
    return envelope.where(swing > wide_depth(trace.depth, unusable)).lasting(SLOWEST_BREATH_S)

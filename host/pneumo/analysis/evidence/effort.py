"""Whether the chest works: any swing above the noise, however faint, and belts that oppose."""

from dataclasses import dataclass

import numpy as np

from pneumo.analysis import envelope, extremes
from pneumo.analysis.envelope import COARSE_HZ
from pneumo.analysis.evidence import BREATH_S, SLOWEST_BREATH_S, STOPPED
from pneumo.analysis.evidence.trace import Trace
from pneumo.analysis.spans import Spans
from pneumo.arrays import Floats

# The faintest effort, as a share of the channel's usual breath.
FAINTEST = 0.03
# Filters, the recorder's too, ring by this share of a swing for about a breath.
RINGING = 0.08
# Belts this alike move together. Their negative is a phase angle of 134 degrees or more.
IN_PHASE = 0.7


@dataclass(frozen=True, eq=False)
class Effort:
    """When a channel swings, and when it is clearly still. The rest of the time is unknown."""

    working: Spans
    still: Spans


def find_effort(trace: Trace, usual: Floats, unusable: Spans) -> Effort:
    """`usual` is the depth of a usual breath at each coarse sample of this chest channel."""
    # Efforts may ride on a slope, as after deep breaths, so they are sought in the flow.
    flow = np.gradient(trace.breathing) * (COARSE_HZ * trace.period_s / (2 * np.pi))
    size = envelope.frame(BREATH_S)
    swing = extremes.ceiling(flow, size) - extremes.floor(flow, size)
    # The slower the breathing, the more the flow magnifies noise beside it.
    limit = np.maximum(FAINTEST * usual, trace.noise * np.maximum(1.0, trace.period_s / 2.5))
    ringing = RINGING * extremes.highest(swing, envelope.frame(SLOWEST_BREATH_S))
    working = envelope.where(swing > np.maximum(limit, ringing)).bridged(BREATH_S / 2)
    # A chest is known to be still only where the noise could hide no more than a faint effort.
    clear = envelope.where(limit < STOPPED / 2 * usual)
    return Effort(working - unusable, clear - working - unusable)


def find_straining(effort: Effort, level: Floats, air: Floats) -> Spans:
    """Return when the chest works twice as hard as the air moves. Both are in usual breaths."""
    return effort.working & envelope.where(level > 2 * air)


def synchrony(thorax: Trace, abdomen: Trace) -> Floats:
    """Return how the belts move at each coarse sample: 1 together, -1 against each other."""
    return envelope.correlation(thorax.breathing, abdomen.breathing, BREATH_S)


def find_paradox(synchrony: Floats, working: Spans) -> Spans:
    """Return when the belts move against each other. `working` is when both show effort."""
    return (envelope.where(synchrony < -IN_PHASE) & working).lasting(1.0).widened(BREATH_S / 2)

"""Whether the chest works: any swing above the noise, however faint, and belts that oppose."""

from dataclasses import dataclass

import numpy as np

from pneumo.analysis import envelope, extremes
from pneumo.analysis.envelope import COARSE_HZ
from pneumo.analysis.evidence.excursion import Excursion
from pneumo.analysis.spans import Spans
from pneumo.arrays import Floats

# Shares of the channel's usual breath: the faintest effort, and the most noise in a still chest.
FAINTEST = 0.03
MOST_NOISE = 0.1
NOISE_SWING = 6.0
# Filters, the recorder's too, ring by this share of a swing for about a breath.
RINGING = 0.08
# A phase angle of 134 degrees or more.
PARADOX_CORRELATION = -0.7


@dataclass(frozen=True, eq=False)
class Effort:
    """When a channel swings, and when it is clearly still. The rest of the time is unknown."""

    working: Spans
    still: Spans


def find_effort(excursion: Excursion, usual: Floats, period_s: float) -> Effort:
    # Efforts may ride on a slope, as after deep breaths, so they are sought in the flow.
    flow = np.gradient(excursion.breathing) * (COARSE_HZ * period_s / (2 * np.pi))
    size = envelope.frame(period_s)
    swing = extremes.ceiling(flow, size) - extremes.floor(flow, size)
    # The slower the breathing, the more the flow magnifies noise beside it.
    limit = np.maximum(FAINTEST * usual, NOISE_SWING * excursion.noise * max(1.0, period_s / 2.5))
    ringing = RINGING * extremes.highest(swing, 3 * size)
    working = Spans.where(swing > np.maximum(limit, ringing), COARSE_HZ).bridged(period_s / 2)
    clear = Spans.where(limit < MOST_NOISE * usual, COARSE_HZ)
    return Effort(working - excursion.lost, clear - working - excursion.lost)


def correlation(thorax: Floats, abdomen: Floats, window_s: float) -> Floats:
    one, other = envelope.Detrended(thorax, window_s), envelope.Detrended(abdomen, window_s)
    spread = np.sqrt(one.variance) * np.sqrt(other.variance)
    return np.asarray(one.covariance(other) / np.where(spread > 0, spread, np.inf))


def find_paradox(thorax: Excursion, abdomen: Excursion, working: Spans, period_s: float) -> Spans:
    """Return when the belts move against each other. `working` is when both show effort."""
    opposed = correlation(thorax.breathing, abdomen.breathing, period_s) < PARADOX_CORRELATION
    return (Spans.where(opposed, COARSE_HZ) & working).lasting(period_s / 4).widened(period_s / 2)

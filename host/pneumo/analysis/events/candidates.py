"""Every fall in air that might be an event: pauses, and spells of shallower breaths."""

import numpy as np

from pneumo.analysis import envelope
from pneumo.analysis.envelope import COARSE_HZ
from pneumo.analysis.evidence import STOPPED
from pneumo.analysis.evidence.baseline import SILENT
from pneumo.analysis.evidence.falls import Evidence
from pneumo.analysis.quality.movement import RECOVERY_S
from pneumo.analysis.spans import Spans
from pneumo.analysis.ventilation import select
from pneumo.arrays import Bools, Floats, runs
from pneumo.recording import Breaths

# A swing that stays under this share of the usual breath does not end a pause.
RIPPLE = 0.33
# The sum of two belts of unknown gain is off by up to this much when they oppose.
STOPPED_IN_PARADOX = 0.5
# In slow breathing a fall must also last this many breaths, up to twice the usual time.
LEAST_BREATHS = 1.75
# A fall is a candidate from this share of the least length.
NEARLY = 0.7


def length(falls: Spans, evidence: Evidence, apnea_s: float) -> Floats:
    """Return how long each fall lasts, as a share of the shortest that could count there."""
    breaths_s = LEAST_BREATHS * envelope.at(evidence.period_s, falls.start_s)
    return falls.duration_s / np.clip(breaths_s, apnea_s, 2 * apnea_s)


def find_pauses(evidence: Evidence, breaths: Breaths, bad: Spans, apnea_s: float) -> Spans:
    """Return when next to no air moves for long enough, outside the `bad` time.

    `breaths` are those that rise and fall once.
    """
    air, window_s = evidence.air, apnea_s / 2
    quiet = envelope.moving_mean(np.fmin(air.level, 1.0), window_s) < STOPPED
    pauses = envelope.where(quiet).widened(window_s / 2) & envelope.where(air.level < RIPPLE)
    pauses -= _lone_limbs(air.flow, evidence.period_s)
    pauses |= envelope.where(air.level < STOPPED_IN_PARADOX) & evidence.cancelling
    pauses = pauses.bridged(1.0) - bad
    # A stray swing does not end a pause, but shallow breaths that go on for much of it do.
    shallow = select(breaths, _are_shallow_breaths(evidence, breaths, window_s))
    breathing = pauses[pauses.share_in(Spans.of(shallow.onset_s, shallow.end_s)) > RIPPLE]
    pauses -= Spans.of(shallow.onset_s, shallow.peak_s) & breathing
    return pauses[length(pauses, evidence, apnea_s) >= 1]


def find_falls(shallow: Spans, evidence: Evidence, apnea_s: float) -> Spans:
    """Return those of the `shallow` spans that are long enough, or nearly."""
    return shallow[length(shallow, evidence, apnea_s) >= NEARLY]


def one_a_fall(pauses: Spans, falls: Spans) -> Spans:
    """Join the pauses that only a few shallow breaths part."""
    between = pauses.between()
    return pauses | between[between.inside(falls) & (between.duration_s < RECOVERY_S)]


def _are_shallow_breaths(evidence: Evidence, breaths: Breaths, longest_s: float) -> Bools:
    """Mark the breaths that are neither efforts against a shut airway nor the heart."""
    air, peak_s = evidence.air, breaths.peak_s
    obstructed = evidence.straining | evidence.asynchronous
    free = obstructed.overlap_s(breaths.onset_s, breaths.end_s) == 0
    # Until the first full breath there is nothing to fall from.
    opening = envelope.at(np.fmax.accumulate(air.level), peak_s) < RIPPLE
    deep_enough = opening | (envelope.at(air.level, peak_s) > SILENT)
    # What is left of the cardiac wave swings faster than the breaths did, or with the beats.
    duration_s = breaths.end_s - breaths.onset_s
    beat_s = np.zeros(len(peak_s))
    if len(evidence.beats_s) > 1:
        beat_s = np.interp(peak_s, evidence.beats_s[1:], np.diff(evidence.beats_s))
    shortest_s = np.maximum(envelope.at(evidence.period_s, peak_s) / 2, LEAST_BREATHS * beat_s)
    ripple = duration_s < shortest_s
    return np.asarray(free & deep_enough & ~ripple & (peak_s - breaths.onset_s < longest_s))


def _lone_limbs(flow: Floats, period_s: Floats) -> Spans:
    """Find the rise and the fall of a held breath, which the envelopes do not see."""
    first, last = runs(flow * period_s / np.pi > RIPPLE)
    moved = np.cumsum(np.r_[0.0, np.nan_to_num(flow)]) / COARSE_HZ
    return Spans(first / COARSE_HZ, last / COARSE_HZ)[moved[last] - moved[first] > 1 + RIPPLE]

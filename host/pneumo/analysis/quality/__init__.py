"""Which time is fit to measure breathing, and for the rest, why not.

`faults` reads the raw samples, and `repairs` undoes what can be undone. `health` judges each
channel at each moment, with `contact`, and `agreement` holds the channels against each other.
`movement` judges the breaths that were found.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pneumo.analysis import mantyla
from pneumo.analysis.evidence import TWO_BREATHS_S
from pneumo.analysis.evidence.trace import follow
from pneumo.analysis.quality.faults import Faults, find_faults
from pneumo.analysis.quality.health import Health, judge_alone
from pneumo.analysis.quality.movement import find_movement
from pneumo.analysis.spans import Spans
from pneumo.analysis.ventilation import WINDOW_S
from pneumo.arrays import Bools, Floats
from pneumo.recording import Breaths, Channel, Event

__all__ = ["Faults", "Health", "Quality", "assess", "assess_periodicity", "find_faults"]

# Time that has several faults counts under the first.
REASONS = ("gap", "lead_off", "clipped", "motion", "noise", "aperiodic")
# A minute is valid if at least this share of it is.
VALID_SHARE = 0.75


@dataclass(frozen=True, eq=False)
class Quality:
    """The time rejected for each reason.

    `kept` holds, by the same names, the gaps and the clipping across which breaths still count.
    """

    duration_s: float
    reasons: Mapping[str, Spans]
    valid_share: float = VALID_SHARE
    kept: Mapping[str, Spans] = field(default_factory=dict)

    @cached_property
    def rejected(self) -> Spans:
        return Spans.any_of(self.reasons.values()) & Spans.of(0.0, self.duration_s)

    @property
    def valid(self) -> Spans:
        return Spans.of(0.0, self.duration_s) - self.rejected

    def also(self, reason: str, spans: Spans) -> "Quality":
        """Reject more time."""
        joined = self.reasons.get(reason, Spans.of()) | spans
        return replace(self, reasons={**self.reasons, reason: joined})

    def share(self, time_s: Floats) -> Floats:
        """Return the valid share of the minute before each time."""
        return np.round(1.0 - self.rejected.overlap_s(time_s - WINDOW_S, time_s) / WINDOW_S, 6)

    def valid_minutes(self, time_s: Floats) -> Bools:
        return self.share(time_s) >= self.valid_share

    def valid_breaths(self, breaths: Breaths) -> Bools:
        return self.rejected.overlap_s(breaths.onset_s, breaths.end_s) < 1e-6

    def reason(self, start_s: Floats, end_s: Floats) -> NDArray[np.str_]:
        """Name the reason that takes most of each stretch, or "" for none."""
        parts = self._parts
        taken_s = [spans.overlap_s(start_s, end_s) for spans in parts.values()]
        most = np.argmax([np.full(len(start_s), 1e-7), *taken_s], axis=0)
        return np.asarray(np.array(["", *parts])[most])

    def rejected_s(self) -> dict[str, float]:
        return {reason: spans.total_s for reason, spans in self._parts.items() if len(spans)}

    def events(self) -> list[Event]:
        whole = Spans.of(0.0, self.duration_s)
        events = [e for name, spans in self.reasons.items() for e in (spans & whole).events(name)]
        for name, spans in self.kept.items():
            events += (spans - self.rejected).events(name, "breaths kept")
        return events

    @cached_property
    def _parts(self) -> dict[str, Spans]:
        parts, left = {}, Spans.of(0.0, self.duration_s)
        for reason in REASONS:
            if reason in self.reasons:
                parts[reason] = left & self.reasons[reason]
                left -= self.reasons[reason]
        return parts


def assess(volume: Channel, breaths: Breaths, faults: Faults, moving: Spans) -> Quality:
    """Judge a cleaned signal by itself, with no regard to events, as a calibration needs.

    Volumes are wanted, so every gap and all clipping is rejected. `moving` is known movement.
    """
    trace = follow(volume)
    movement = find_movement(trace, breaths, faults.missing, moving)
    reasons = {
        "gap": faults.gap,
        "lead_off": faults.lead_off | faults.collapsed,
        "clipped": faults.clipped.bridged(TWO_BREATHS_S),
        "motion": movement.joined(movement.large) - faults.missing,
        "noise": judge_alone(trace, volume, faults).noise,
    }
    return Quality(volume.duration_s, reasons)


def assess_periodicity(volume: Channel, no_signal: Quality, threshold: float) -> Quality:
    """Judge by Mäntylä's index, which rejects apnea and irregular breathing along with artefact."""
    alike = mantyla.similarity(volume.values, volume.rate_hz)
    quality = no_signal.also("aperiodic", mantyla.aperiodic_spans(alike, threshold))
    return replace(quality, valid_share=mantyla.HIGH_SHARE + 1e-6)

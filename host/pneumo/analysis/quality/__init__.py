"""Which time is fit to measure breathing, and for the rest, why not."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from operator import or_

import numpy as np
from numpy.typing import NDArray

from pneumo.analysis import envelope, mantyla
from pneumo.analysis.evidence.movement import find_movement, find_noise
from pneumo.analysis.quality.faults import SPELL_S, Faults, find_faults
from pneumo.analysis.spans import Spans
from pneumo.analysis.ventilation import WINDOW_S
from pneumo.arrays import Bools, Floats
from pneumo.recording import Breaths, Channel, Event

__all__ = [
    "Faults",
    "Quality",
    "assess",
    "assess_nothing",
    "assess_periodicity",
    "find_faults",
    "noisy_flow",
    "unfit_samples",
]

# Time that has several faults counts under the first.
REASONS = ("gap", "lead_off", "clipped", "motion", "noise", "aperiodic")
# A minute is valid if at least this share of it is.
VALID_SHARE = 0.75
# Clipping that shows in this share of the minutes is the recorder's habit, not an accident.
HABIT_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class Quality:
    """The time rejected for each reason.

    `kept_clipping` is clipping at the tips of breaths that still count.
    """

    duration_s: float
    reasons: Mapping[str, Spans]
    valid_share: float = VALID_SHARE
    kept_clipping: Spans = field(default_factory=Spans.of)

    @cached_property
    def rejected(self) -> Spans:
        return reduce(or_, self.reasons.values(), Spans.of()) & Spans.of(0.0, self.duration_s)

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
        spells = self.kept_clipping.bridged(SPELL_S) - self.rejected
        return events + spells[spells.touches(self.kept_clipping)].events("clipped", "breaths kept")

    @cached_property
    def _parts(self) -> dict[str, Spans]:
        parts, left = {}, Spans.of(0.0, self.duration_s)
        for reason in REASONS:
            if reason in self.reasons:
                parts[reason] = left & self.reasons[reason]
                left -= self.reasons[reason]
        return parts


def unfit_samples(faults: Faults, duration_s: float, calibrated: bool) -> Quality:
    """Reject what the samples themselves show to be faulty.

    A recorder that clips all along still gives breaths and rates, so that time is kept, unless the
    signal is `calibrated` and volumes are wanted.
    """
    tips = faults.clipped - faults.stuck
    keep = not calibrated and _clips_by_habit(tips, duration_s)
    clipped = faults.stuck if keep else faults.clipped.bridged(SPELL_S)
    reasons = {"gap": faults.gap, "lead_off": faults.lead_off, "clipped": clipped}
    return Quality(duration_s, reasons, kept_clipping=tips if keep else Spans.of())


def assess(
    volume: Channel, breaths: Breaths, faults: Faults, moving: Spans, *, calibrated: bool = False
) -> Quality:
    """Judge a cleaned signal by itself, with no regard to events, as a calibration needs."""
    movement = find_movement(volume, breaths, faults.missing, moving)
    motion = movement.joined(movement.lurches) - faults.missing
    quality = unfit_samples(faults, volume.duration_s, calibrated)
    return quality.also("motion", motion).also("noise", movement.noise)


def assess_periodicity(volume: Channel, faults: Faults, threshold: float = 0.5) -> Quality:
    """Judge by Mäntylä's index, which rejects apnea and irregular breathing along with artefact."""
    alike = mantyla.similarity(volume.values, volume.rate_hz)
    reasons = {**assess_nothing(volume, faults).reasons}
    reasons["aperiodic"] = mantyla.aperiodic_spans(alike, threshold)
    return Quality(volume.duration_s, reasons, mantyla.HIGH_SHARE + 1e-6)


def assess_nothing(volume: Channel, faults: Faults) -> Quality:
    """Reject only the time that has no signal at all."""
    reasons = {"gap": faults.gap, "lead_off": faults.lead_off, "clipped": faults.stuck}
    return Quality(volume.duration_s, reasons)


def noisy_flow(flow: Channel, breaths: Breaths) -> Spans:
    """Return where airflow is noise. Its integral would not tell: that wanders like breathing."""
    if not len(breaths):
        return Spans.of()
    usual_flow = float(np.median(breaths.amplitude / (breaths.peak_s - breaths.onset_s)))
    return find_noise(envelope.coarse(flow.values, flow.rate_hz), usual_flow)


def _clips_by_habit(plateaus: Spans, duration_s: float) -> bool:
    edges_s = np.linspace(0.0, duration_s, max(5, int(duration_s / 60)) + 1)
    return bool(np.mean(plateaus.overlap_s(edges_s[:-1], edges_s[1:]) > 0) >= HABIT_SHARE)

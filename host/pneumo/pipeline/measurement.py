"""The breathing signal measured: its breaths, their validity and the events."""

from dataclasses import dataclass, replace

import numpy as np

from pneumo.analysis import envelope, ventilation
from pneumo.analysis.breaths import find_breaths
from pneumo.analysis.events import Findings
from pneumo.analysis.evidence import BREATH_S
from pneumo.analysis.filters import sample_at
from pneumo.analysis.quality import Quality, assess_periodicity
from pneumo.analysis.quality.faults import STUCK_S
from pneumo.analysis.quality.movement import find_movement
from pneumo.analysis.spans import Spans
from pneumo.analysis.ventilation import select
from pneumo.arrays import Bools, Floats
from pneumo.pipeline.channels import Channels
from pneumo.pipeline.events import gather, seek_events
from pneumo.pipeline.settings import Settings
from pneumo.pipeline.source import Source
from pneumo.pipeline.splice import Spliced, choose_signal
from pneumo.preparation import LEAST_BEATS, Prepared
from pneumo.recording import Breaths

# With fewer breaths there is nothing to measure an event against.
LEAST_BREATHS = 5


@dataclass(frozen=True, eq=False)
class Measured:
    """No breath lies in an apnea.

    `cycles` are the breaths, each lasting until the next unless an apnea or bad signal intervenes.
    `counted` is the time over which they add up to a rate. `detached` are the pauses in which the
    sensor stopped and not the breathing. At each of `gain_changes_s` the signal jumps, or moves and
    is of another size from then on.
    """

    signal: Spliced
    breaths: Breaths
    valid: Bools
    cycles: Breaths
    counted: Spans
    quality: Quality
    findings: Findings
    detached: Spans
    gain_changes_s: Floats

    @property
    def source(self) -> Source:
        return self.signal.source

    def touched_by(self, spans: Spans) -> Bools:
        """Tell which breaths overlap these spans."""
        return spans.overlap_s(self.breaths.onset_s, self.breaths.end_s) > 0

    @property
    def tidal_volume_ml(self) -> Floats:
        """Each breath's volume, or NaN where no calibrated sensor measured it."""
        if self.source.calibrated is None:
            return np.full(len(self.breaths), np.nan)
        spliced = replace(self.source.calibrated, volume=self.source.volume.values)
        unknown = self.touched_by(self.signal.without_litres)
        return np.where(unknown, np.nan, spliced.tidal_volume_ml(self.breaths))

    def unknown_time(self, amounts: Floats) -> Spans:
        """Return the time of the breaths whose amount is NaN, with the pauses after them."""
        cycles, unknown = self.cycles, np.isnan(amounts)
        until_s = np.append(cycles.onset_s[1:], np.inf)[: len(cycles)]
        return Spans.of(cycles.onset_s[unknown], until_s[unknown])


def measure(
    signal: Spliced,
    belts: Source | None,
    channels: Channels,
    prepared: Prepared,
    settings: Settings,
) -> Measured:
    """`belts` is their sum, if there are several."""
    source, health = signal.source, signal.source.health
    breaths = _find(source, prepared, settings.breath_method)
    breaths = select(breaths, ~health.lost.contains(breaths.peak_s))
    raw = envelope.coarse(source.raw.values, source.raw.rate_hz) if source.cardiac else None
    trace = source.traced(settings.apnea_s)
    movement = find_movement(
        trace, breaths, health.lost, prepared.moving, raw=raw, belts=channels.belt_pair()
    )
    kept = {"clipped": health.tips, "gap": health.short_gaps}
    quality = Quality(source.volume.duration_s, health.reasons, kept=kept)

    # Events are always sought in the time that the default keeps: the published index rejects
    # apneas, and with no index, movement would pass for breathing.
    findings, off = Findings(movement.joined(movement.large), searched=False), Spans.of()
    clear = ~(quality.rejected | findings.motion).contains(breaths.peak_s)
    if np.count_nonzero(clear) >= LEAST_BREATHS:
        evidence = gather(channels, belts, source, breaths, movement, settings.apnea_s)
        findings, off = seek_events(evidence, signal, breaths, movement, prepared, settings)

    motion, twitches = findings.motion - health.absent, Spans.of()
    if not source.litres:
        # Like a short gap, a twitch costs a breath its shape but not its count. Litres need both.
        twitches = movement.twitches(motion[~motion.touches(prepared.moving)], trace)
    quality = replace(quality, kept=kept | {"motion": twitches}).also("motion", motion - twitches)
    quality = _by_method(quality, source, settings)
    breaths = _outside_apneas(select(breaths, ~off.contains(breaths.peak_s)), findings.apneas)
    if not findings.searched:
        # With no breathing to compare it with, long silence cannot be called an apnea.
        silent = quality.valid - Spans.of(breaths.onset_s, breaths.end_s)
        quality = quality.also("noise", silent.lasting(ventilation.LONGEST_REST_S))
    quality = quality.also("lead_off", off)
    valid = quality.valid_breaths(breaths)
    cycles = ventilation.cycles(breaths, findings.apneas | quality.rejected)
    counted = _counted(select(cycles, valid), findings.apneas, quality.rejected)
    # Where posture is not recorded, any movement may have been a turn.
    turns = Spans.of() if any(prepared.postures.words) else motion.lasting(BREATH_S)
    changes_s = ventilation.gain_changes_s(select(breaths, valid), movement.steps, turns)
    return Measured(signal, breaths, valid, cycles, counted, quality, findings, off, changes_s)


def measure_alone(
    role: str, channels: Channels, prepared: Prepared, settings: Settings
) -> Measured:
    """Measure one channel as if the recording had no other."""
    alone = channels.only(role)
    signal, _ = choose_signal(prepared, alone, [role], [], settings.apnea_s)
    return measure(signal, None, alone, prepared, settings)


def _by_method(default: Quality, source: Source, settings: Settings) -> Quality:
    """The other methods begin by rejecting only the time that has no signal at all."""
    if settings.quality_method == "default":
        return default
    reasons = {"gap": source.health.gap, "lead_off": source.health.lead_off}
    quality = Quality(default.duration_s, reasons | {"clipped": source.plateaus.lasting(STUCK_S)})
    if settings.quality_method == "none":
        return quality
    return assess_periodicity(source.volume, quality, settings.periodicity_threshold)


def _find(source: Source, prepared: Prepared, method: str) -> Breaths:
    """The board's detector takes the heartbeat out itself, so it gets raw impedance and beats."""
    volume = source.volume
    if method != "device" or source.name != "ip" or len(prepared.beats_s) < LEAST_BEATS:
        return find_breaths(volume.values, volume.rate_hz, method)
    breaths = find_breaths(source.raw.values, volume.rate_hz, method, beats_s=prepared.beats_s)
    if source.calibrated is None:
        return breaths
    onset, peak = sample_at(
        volume.values, np.array([breaths.onset_s, breaths.peak_s]) * volume.rate_hz
    )
    return select(replace(breaths, amplitude=peak - onset), peak > onset)


def _outside_apneas(breaths: Breaths, apneas: Spans) -> Breaths:
    """Effort in an apnea is no breath, and no breath reaches into one."""
    # A breath that is held full peaks in the apnea, but was drawn before it.
    drawn_s = np.minimum((breaths.onset_s + breaths.peak_s) / 2, breaths.onset_s + 1.5)
    effort = apneas.contains(drawn_s) & apneas.contains(breaths.peak_s)
    breaths = select(breaths, ~effort)
    following = np.searchsorted(apneas.start_s, breaths.peak_s)
    last_end_s = np.r_[-np.inf, apneas.end_s][following]
    next_start_s = np.r_[apneas.start_s, np.inf][following]
    # An apnea's edge is less exact than a breath's, so only a breath that reaches far in is cut.
    reach_s = np.median(breaths.peak_s - breaths.onset_s) if len(breaths) else 0.0
    onset_s = np.where(
        breaths.onset_s < last_end_s - reach_s,
        np.minimum(last_end_s, breaths.peak_s - reach_s / 2),
        breaths.onset_s,
    )
    end_s = np.where(
        breaths.end_s > next_start_s + 2 * reach_s,
        np.maximum(next_start_s, breaths.peak_s + reach_s),
        breaths.end_s,
    )
    return Breaths(onset_s, breaths.peak_s, end_s, breaths.amplitude)


def _counted(valid: Breaths, apneas: Spans, rejected: Spans) -> Spans:
    """Return the time over which breaths add up to a rate.

    Valid time next to rejected time, or to an end of the recording, holds part of a breath that
    was not counted; to count that time would make every rate too low.
    """
    good = Spans.of(valid.onset_s, valid.end_s) | apneas
    between = good.between()
    return good | between[~between.touches(rejected)]

"""One breathing signal measured: its breaths, their validity and its events."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pneumo.analysis import cardiac, ventilation
from pneumo.analysis import quality as judging
from pneumo.analysis.breaths import find_breaths
from pneumo.analysis.events import Findings, find_events
from pneumo.analysis.evidence import Witness, gather
from pneumo.analysis.evidence.movement import find_movement
from pneumo.analysis.evidence.oxygen import saturation_pct
from pneumo.analysis.filters import sample_at
from pneumo.analysis.quality import Quality
from pneumo.analysis.spans import Spans
from pneumo.analysis.ventilation import select
from pneumo.arrays import Bools
from pneumo.pipeline.settings import Settings
from pneumo.pipeline.source import Source
from pneumo.preparation import LEAST_BEATS, Prepared
from pneumo.recording import Breaths

# A signal that is usable for less of the time than this gives way to one twice as good.
USABLE_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Measured:
    """No breath lies in an apnea.

    `cycles` are the breaths, each lasting until the next unless an apnea or bad signal intervenes.
    `counted` is the time over which they add up to a rate. After `steps`, jumps in level, the
    sensor's gain may differ.
    """

    source: Source
    breaths: Breaths
    valid: Bools
    cycles: Breaths
    counted: Spans
    quality: Quality
    findings: Findings
    steps: Spans

    @property
    def clipped(self) -> Bools:
        return self.source.faults.clipped.overlap_s(self.breaths.onset_s, self.breaths.end_s) > 0

    @property
    def usable(self) -> bool:
        return self.counted.total_s >= USABLE_SHARE * self.quality.duration_s


def measure(
    source: Source, prepared: Prepared, witnesses: Mapping[str, Witness], settings: Settings
) -> Measured:
    volume, faults = source.volume, source.faults
    breaths = _find(source, prepared, settings.breath_method)
    noise = judging.noisy_flow(source.flow, breaths) if source.name == "flow" else Spans.of()
    breaths = select(breaths, ~noise.contains(breaths.peak_s))

    pair = [witnesses[role].excursion.whole for role in ("thorax", "abdomen") if role in witnesses]
    raw = source.raw if source.cardiac else None
    movement = find_movement(volume, breaths, faults.missing, prepared.moving, raw=raw, belts=pair)
    evidence = gather(witnesses, movement, saturation_pct(prepared.recording.channels.get("spo2")))

    # Events are always sought in the time that the default keeps: the published index rejects
    # apneas, and with no index, movement would pass for breathing.
    quality = judging.unfit_samples(faults, volume.duration_s, source.litres)
    quality = quality.also("noise", (noise - faults.missing) | movement.noise)
    findings = find_events(
        evidence,
        source.name,
        breaths,
        quality,
        calibrated=source.litres and source.name == "belts",
        shows_pulse=source.sampled_hz >= cardiac.LEAST_RATE_HZ,
        apnea_s=settings.apnea_s,
        hypopnea_drop=settings.hypopnea_drop,
    )
    quality = quality.also("motion", findings.motion - faults.missing)
    if settings.quality_method == "periodicity":
        quality = judging.assess_periodicity(volume, faults, settings.periodicity_threshold)
    elif settings.quality_method == "none":
        quality = judging.assess_nothing(volume, faults)
    breaths = _outside_apneas(breaths, findings)
    if not findings.searched:
        # With no breathing to compare it with, long silence cannot be called an apnea.
        silent = quality.valid - Spans.of(breaths.onset_s, breaths.end_s)
        quality = quality.also("noise", silent.lasting(ventilation.LONGEST_REST_S))
    quality = quality.also("lead_off", findings.lead_off - faults.missing)
    valid = quality.valid_breaths(breaths)
    cycles = ventilation.cycles(breaths, findings.apneas | quality.rejected)
    counted = _counted(select(cycles, valid), findings.apneas, quality.rejected)
    return Measured(source, breaths, valid, cycles, counted, quality, findings, movement.steps)


def best(tried: Sequence[Measured]) -> Measured:
    """Return the first choice, unless another is usable for twice as long."""
    longest = max(tried, key=lambda one: one.counted.total_s)
    return longest if longest.counted.total_s > 2 * tried[0].counted.total_s else tried[0]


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


def _outside_apneas(breaths: Breaths, findings: Findings) -> Breaths:
    """Effort in an apnea is no breath, and no breath reaches into one."""
    apneas = findings.apneas
    # A breath that is held full peaks in the apnea, but was drawn before it.
    drawn_s = np.minimum((breaths.onset_s + breaths.peak_s) / 2, breaths.onset_s + 1.5)
    effort = apneas.contains(drawn_s) & apneas.contains(breaths.peak_s)
    breaths = select(breaths, ~(effort | findings.lead_off.contains(breaths.peak_s)))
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

"""Reading air, effort and oxygen from all healthy channels, and seeking events in them."""

import numpy as np

from pneumo.analysis import cardiac, envelope
from pneumo.analysis.events import Findings, find_events, find_pauses, lasting_paradox
from pneumo.analysis.evidence import AIR_SENSORS, LONGEST_UNPROVED_S
from pneumo.analysis.evidence.air import read_air
from pneumo.analysis.evidence.baseline import find_baseline
from pneumo.analysis.evidence.effort import (
    IN_PHASE,
    find_effort,
    find_paradox,
    find_straining,
    synchrony,
)
from pneumo.analysis.evidence.falls import Evidence
from pneumo.analysis.quality import contact
from pneumo.analysis.quality.health import share_out
from pneumo.analysis.quality.movement import RECOVERY_S, Movement
from pneumo.analysis.spans import Spans
from pneumo.analysis.ventilation import select
from pneumo.arrays import Bools, Floats
from pneumo.pipeline.channels import Channels, with_pulse
from pneumo.pipeline.settings import Settings
from pneumo.pipeline.source import Source
from pneumo.pipeline.splice import Spliced
from pneumo.preparation import Prepared
from pneumo.recording import Breaths, is_belt

# A pause with this share of it clipped or in a large swing is no apnea.
HIDDEN_SHARE = 0.4


def gather(
    channels: Channels,
    belts: Source | None,
    source: Source,
    breaths: Breaths,
    movement: Movement,
    apnea_s: float,
) -> Evidence:
    """`belts` is their sum, if there are several, and `source` the signal of the `breaths`."""
    traces, health = dict(channels.traces), dict(channels.health)
    if belts is not None:
        traces["belts"], health["belts"] = belts.traced(apnea_s), belts.health
    moving = movement.sure | movement.large.lasting(RECOVERY_S)
    jumps_s = movement.steps.middle_s
    baselines = {
        r: find_baseline(traces[r].net_depth, moving | health[r].unusable, jumps_s) for r in traces
    }

    chest = [role for role in channels.traces if role == "ip" or is_belt(role)]
    order = dict.fromkeys((*AIR_SENSORS, "belts", source.name, *sorted(chest, key=is_belt)))
    roles = [role for role in order if role in traces]
    shares = share_out([health[role] for role in roles], source.volume.duration_s + 1)
    times = {r: time - health[r].unusable for r, time in zip(roles, shares, strict=True)}
    air = read_air(traces, baselines, times)

    doubted = {role: health[role].unusable | health[role].noisy for role in chest}
    # A channel that alone says that the air has stopped cannot also show effort.
    effort = {
        role: find_effort(traces[role], baselines[role].usual, doubted[role] | times[role])
        for role in chest
        if len(traces) > 1
    }
    straining = Spans.any_of(
        find_straining(own, traces[role].depth / baselines[role].usual, air.level)
        for role, own in effort.items()
    )
    paradox = asynchronous = Spans.of()
    if {"thorax", "abdomen"} <= set(effort):
        working = effort["thorax"].working & effort["abdomen"].working
        alike = synchrony(traces["thorax"], traces["abdomen"])
        paradox = find_paradox(alike, working)
        asynchronous = envelope.where(alike < IN_PHASE) - doubted["thorax"] - doubted["abdomen"]
    weighed = belts is not None and belts.litres
    return Evidence(
        air=air,
        traces=traces,
        baselines=baselines,
        effort=effort,
        straining=straining,
        asynchronous=asynchronous,
        paradox=paradox,
        cancelling=Spans.of() if weighed else paradox & air.read_from("belts"),
        period_s=_period_s(breaths, len(air.level)),
        saturation=channels.saturation,
        beats_s=source.beats_s,
    )


def seek_events(
    evidence: Evidence,
    signal: Spliced,
    breaths: Breaths,
    movement: Movement,
    prepared: Prepared,
    settings: Settings,
) -> tuple[Findings, Spans]:
    """Return the findings, and the pauses that proved to be a sensor that had come off."""
    health = signal.source.health
    bad = health.unusable | movement.joined(Spans.of()) | lasting_paradox(evidence)
    formed = select(breaths, movement.formed.contains(breaths.peak_s))
    pauses = find_pauses(evidence, formed, bad, settings.apnea_s)
    # A signal that lies on a rail hides its breaths, and people hold theirs as they turn over.
    pauses = pauses[pauses.share_in(health.tips | movement.large) < HIDDEN_SHARE]
    off = pauses[_detached(pauses, signal, evidence, prepared)]
    limits = {"apnea_s": settings.apnea_s, "hypopnea_drop": settings.hypopnea_drop}
    return find_events(evidence, pauses - off, movement, bad | off, off, **limits), off


def _period_s(breaths: Breaths, length: int) -> Floats:
    """Return the length of the full breaths around each coarse sample."""
    large = breaths.amplitude >= envelope.running_quantile(breaths.amplitude, 21, 0.8) / 2
    periods_s = envelope.running_median((breaths.end_s - breaths.onset_s)[large], 11)
    return envelope.held(periods_s, breaths.peak_s[large], length)


def _detached(pauses: Spans, signal: Spliced, evidence: Evidence, prepared: Prepared) -> Bools:
    """Tell in which pauses the sensor stopped, and not the breathing."""
    off = np.zeros(len(pauses), bool)
    for source, time in signal.parts:
        trace, usual = evidence.traces[source.name], evidence.baselines[source.name].usual
        raw = source.volume if source.calibrated else source.raw
        if source.name != "belts":
            raw = with_pulse(prepared, source.name)
        here = time.contains(pauses.middle_s)
        breaths = envelope.at(usual, pauses.start_s[here])
        off[here] = [
            contact.detached(span, trace, raw, breath)
            for span, breath in zip(pauses[here], breaths, strict=True)
        ]
        # Samples this slow cannot show the pulse that a long pause needs for proof.
        if source.sampled_hz < cardiac.LEAST_RATE_HZ:
            off |= here & (pauses.duration_s > LONGEST_UNPROVED_S)
    return off

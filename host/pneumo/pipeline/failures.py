"""Warnings that name each sensor that failed, say from when, and say what took its place."""

from collections.abc import Iterator

from pneumo.analysis.evidence import TWO_BREATHS_S
from pneumo.analysis.evidence.oxygen import probe_off
from pneumo.analysis.spans import Spans
from pneumo.analysis.ventilation import WINDOW_S
from pneumo.pipeline.channels import Channels
from pneumo.pipeline.measurement import Measured
from pneumo.preparation import Prepared
from pneumo.recording import is_belt


def about_failures(prepared: Prepared, channels: Channels, measured: Measured) -> Iterator[str]:
    for role, health in channels.health.items():
        name, faults = f"the {role} belt" if is_belt(role) else role, prepared.faults[role]
        # Some failures show only as a pause, once the breaths are known.
        silent = measured.detached & measured.signal.time_of_role(role)
        for spans, state in (
            (health.lead_off | silent, "off or silent"),
            (health.gap, "missing"),
            (health.noise, "lost in noise"),
            (health.clipped, "at its limit"),
        ):
            if len(spans.lasting(TWO_BREATHS_S)):
                yield f"{name} was {state} {when(spans)}, and not used then"
        if len(noisy := (health.noisy - health.noise).lasting(WINDOW_S)):
            yield f"{name} was noisy {when(noisy)}, and used only for want of a better signal"
        if len(health.tips) and not len(measured.source.health.tips):
            yield f"{name} kept clipping {when(health.tips)}"
        if len(faults.collapsed):
            yield (
                f"the gain of {name} collapsed {when(faults.collapsed)}; the signal was scaled up "
                "by the fall in its noise, so its size is only a guess then"
            )
        if len(faults.reset):
            yield f"{name} was reset {when(faults.reset)}; its steps were taken out"
    if len(off := probe_off(channels.saturation)):
        yield f"spo2 was off, frozen or out of range {when(off)}, and not used then"
    main = measured.source
    for sensor, _ in measured.signal.parts:
        own = Spans.any_of(channels.health[role].noise for role in sensor.roles)
        if len(rough := sensor.health.noise - own):
            yield f"{sensor.name} was too noisy to give litres {when(rough)}, and not used then"
    for source, time in measured.signal.parts:
        if source.name != main.name:
            scaled = "" if main.litres else f", and their size was scaled to match {main.name}"
            yield f"breaths were found in {source.name} for {time.total_s:.0f} s{scaled}"


def when(spans: Spans) -> str:
    """Put the longest of some spans into words, such as "from 600 s to 900 s"."""
    longest = spans.duration_s.argmax()
    words = f"from {spans.start_s[longest]:.0f} s to {spans.end_s[longest]:.0f} s"
    others = f" and at other times ({spans.total_s:.0f} s in all)"
    return words + others * (len(spans) > 1)

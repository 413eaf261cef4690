"""Short synthetic nights, ways to spoil them, and checks of a result against the truth."""

import re
from dataclasses import replace
from itertools import cycle, islice

import numpy as np
import pytest

from pneumo import Channel
from pneumo.synthetic import Phase, Subject, synthesize
from tests.analysis.plain_breathing import RATE_HZ, spans

BELTS = ("thorax", "abdomen")
CHEST = ("ip", "ecg")
STUDY = (*BELTS, "thermistor", "spo2")
EVENTS = "apnea|hypopnea"
EVERY_KIND = ("apnea_obstructive", "hypopnea", "apnea_central")
# One sensor on the chest cannot see an obstructive apnea.
UNOBSTRUCTED = ("apnea_central", "hypopnea")


def act(phases, roles, seed=0, rate_hz=RATE_HZ, **subject):
    return synthesize(
        Subject(tuple(phases), seed, **subject), rate_hz, roles=roles, ecg_rate_hz=125
    )


def sleep(seed, kinds=EVERY_KIND, count=6, rate_bpm=14):
    """Return phases with plain events of 25 to 35 s, each ended by deep breaths and a calm."""
    random, calm = np.random.default_rng(seed), Phase(130, rate_bpm=rate_bpm, pause_te=0.1)
    phases = [calm]
    for kind in islice(cycle(kinds), count):
        event_s, calm_s = random.uniform(25, 35), random.uniform(85, 110)
        phases.append(replace(calm, duration_s=event_s, kind=kind, hypopnea_depth=0.4))
        phases.append(replace(calm, duration_s=calm_s, recovery=1.6))
    return phases


def night(roles, seed, kinds=EVERY_KIND, count=6, rate_bpm=14, **options):
    return act(sleep(seed, kinds, count, rate_bpm), roles, seed, **options)


def true_spans(truth, pattern=EVENTS):
    chosen = [event for event in truth.events if re.match(pattern, event.kind)]
    return np.reshape([(event.start_s, event.end_s) for event in chosen], (-1, 2))


def calm_after(truth, number):
    """Return a whole second in the calm that follows this event, counting from 0."""
    return round(true_spans(truth)[number, 1] + 45)


def with_channels(recording, **channels):
    return replace(recording, channels={**recording.channels, **channels})


def changed(recording, roles, change):
    """Replace these channels' samples by `change(values, time_s)`."""
    old = {role: recording.channels[role] for role in roles}
    new = {role: replace(c, values=change(c.values, c.time_s)) for role, c in old.items()}
    return with_channels(recording, **new)


def breath_size(recording, role):
    """Return a breath's height in a channel whose first 20 s are calm."""
    channel = recording.channels[role]
    return np.ptp(np.percentile(channel.values[channel.time_s < 20], [3, 97]))


def failed(recording, role, way, start_s, end_s=np.inf):
    """Put a sensor out for a while: it is missing, zero, frozen, or gives only faint noise."""

    def fail(values, time_s):
        out = (time_s >= start_s) & (time_s < end_s)
        last = values[np.argmax(out)]
        hiss = np.random.default_rng(1).normal(0, breath_size(recording, role) / 200, len(values))
        reading = {"missing": np.nan, "zero": 0.0, "frozen": last, "noise": last + hiss}[way]
        return np.where(out, reading, values)

    return changed(recording, [role], fail)


def oximeter(duration_s, starts_s=(), falls_pct=(), resting_pct=96, rate_hz=1):
    """Return a saturation whose every dip falls for 10 s, stays for 10 s and rises for 10 s."""
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    values = np.full(len(time_s), float(resting_pct))
    for start_s, fall in zip(starts_s, np.broadcast_to(falls_pct, len(starts_s)), strict=True):
        values -= np.interp(time_s - start_s, [0, 10, 20, 30], [0, fall, fall, 0])
    return Channel(values, rate_hz, "%", "spo2")


def desaturating(recording, events_s, falls_pct):
    """Add an oximeter in whole percents, which is lowest 15 to 25 s after each event's end."""
    spo2 = oximeter(recording.duration_s, events_s[:, 1] + 5, falls_pct)
    return with_channels(recording, spo2=replace(spo2, values=spo2.values.round()))


def saturated(recording):
    """Add an oximeter that is alive, since its last digit flickers, and that never falls."""
    flicker = np.arange(round(recording.duration_s)) % 37 < 14
    return with_channels(recording, spo2=Channel(96.0 + flicker, 1, "%", "spo2"))


def overlaps(these, those):
    """Return whether each of these spans, in rows, overlaps each of those, in columns."""
    return (these[:, :1] < those[:, 1]) & (these[:, 1:] > those[:, 0])


def valid(analysis):
    return analysis.breaths[analysis.breaths["valid"] == 1]


def assert_events(analysis, true_s, pattern=EVENTS, within_s=7):
    """These are all the apneas and hypopneas, and each is of a kind that matches."""
    assert spans(analysis, pattern) == pytest.approx(true_s, abs=within_s), analysis.events
    assert len(spans(analysis, EVENTS)) == len(true_s), analysis.events


def assert_no_finding(analysis, pattern=f"{EVENTS}|low_ventilation"):
    assert len(spans(analysis, pattern)) == 0, analysis.events


def assert_breaths(analysis, true_s, start_s=0, end_s=np.inf, least_f1=0.97):
    """Between these times, valid breaths peak within a second of the true ones."""
    found_s = valid(analysis)["peak_s"].to_numpy()
    distance_s = np.abs(found_s[:, None] - true_s)
    found, true = ((times_s >= start_s) & (times_s < end_s) for times_s in (found_s, true_s))
    hits = min((distance_s[found] <= 1).any(axis=1).sum(), (distance_s[:, true] <= 1).any(0).sum())
    f1 = 2 * hits / (found.sum() + true.sum())
    assert f1 >= least_f1, f"{found.sum()} valid breaths for {true.sum()}, of which {hits} match"


def assert_as_it_was(analysis, truth, least_f1=0.97):
    assert_events(analysis, true_spans(truth))
    assert_breaths(analysis, truth.breaths.peak_s, least_f1=least_f1)


def failure_times_s(analysis, role):
    """Return the times from which the warnings that name this role say that it failed."""
    named = " ".join(text for text in analysis.warnings if re.search(rf"\b{role}\b", text))
    return [int(seconds) for seconds in re.findall(r"\bfrom (\d+) s\b", named)]


def field(holder, name):
    """Return a table's column or a summary's entry, which must be there."""
    assert name in holder, f"there is no {name}"
    return holder[name]

"""What was found, in plain words. The report opens with it, and the terminal prints it."""

from collections.abc import Iterator
from typing import Any

from pneumo.analysis.evidence import AIR_SENSORS
from pneumo.pipeline import Analysis
from pneumo.report.page.markup import Section, bullets, element, tiles
from pneumo.report.wording import (
    APNEAS,
    GUESSED_TIME,
    VIRTUAL_BOARD,
    counted,
    duration,
    kind,
    listed,
    number,
    percent,
    printable,
    signal_name,
    words,
)

Summary = dict[str, Any]

# From a shorter time, a count an hour says more about the recording's length than the breathing.
LEAST_FOR_HOURLY_S = 1800.0
_MOST_WARNINGS = 12
_LEAST_NOTABLE_WAVE = 0.02


def notices(analysis: Analysis) -> list[str]:
    """Return what a reader must know about where the data came from."""
    found = []
    if analysis.summary["synthetic"]:
        found.append("Synthetic data: the subject is a model, and no person was measured.")
    if analysis.recording.metadata.get("virtual"):
        found.append(VIRTUAL_BOARD)
    if analysis.recording.metadata.get("time_unit_guessed"):
        found.append(GUESSED_TIME)
    return found


def _breathing(analysis: Analysis) -> Iterator[str]:
    summary = analysis.summary
    source = f"{duration(summary['duration_s'])} of {signal_name(summary['signal'])}"
    if not summary["breaths"]:
        yield f"No breath was found in {source}."
        return
    found = f"Found {counted(summary['breaths'], 'breath')} in {source}"
    if summary["rate_bpm"] is None:
        yield f"{found}: too few in valid signal to give a rate."
        return
    rates = analysis.trend["rate_bpm"][analysis.trend["valid"] == 1].dropna()
    low, high = map(number, rates.quantile([0.1, 0.9])) if len(rates) > 20 else ("", "")
    spread = f" (mostly {low} to {high})" if low != high else ""
    yield f"{found}, at {number(summary['rate_bpm'], 1)} a minute{spread}."
    if summary["tidal_volume_ml"] is not None:
        minute_volume = summary["minute_volume_l_min"]
        rest = "" if minute_volume is None else f", and minute volume {minute_volume:.1f} L/min"
        yield f"Tidal volume was {number(summary['tidal_volume_ml'], 0, 'mL')}{rest}."
    elif summary["unit"] != "L":
        yield "With no calibration in litres, volumes are relative."


def _quality(summary: Summary) -> Iterator[str]:
    rejected = sorted(summary["rejected_s"].items(), key=lambda item: -item[1])
    causes = [
        f"{kind(key).name.lower()} ({duration(time_s)})" for key, time_s in rejected if time_s
    ]
    if causes:
        share = percent(summary["valid_share"])
        yield f"The signal was valid for {share} of the time. Left out: {listed(causes)}."
    elif summary["breaths"]:
        yield "No time was rejected."


def _apneas(summary: Summary) -> str:
    events = summary["events"]
    if not events["apneas"]:
        return "no apnea"
    types = [
        f"{events['counts'][key]} {key.partition('_')[2] or 'of unknown cause'}"
        for key in APNEAS
        if events["counts"].get(key)
    ]
    longest = duration(events["longest_apnea_s"])
    if events["apneas"] == 1:
        return f"1 apnea ({types[0].removeprefix('1 ')}, {longest})"
    return f"{counted(events['apneas'], 'apnea')} ({', '.join(types)}; the longest {longest})"


def _searched(summary: Summary) -> bool:
    """Finding no event means nothing if there was too little breathing to compare with."""
    return summary["events"]["apneas"] is not None


def _events(analysis: Analysis) -> Iterator[str]:
    summary, events = analysis.summary, analysis.summary["events"]
    if not _searched(summary):
        return
    hypopneas = counted(events["hypopneas"], "hypopnea") if events["hypopneas"] else "no hypopnea"
    hourly = ""
    if events["events_per_hour"] and summary["valid_s"] >= LEAST_FOR_HOURLY_S:
        hourly = f": together {number(events['events_per_hour'], 1)} an hour of valid time"
    yield f"Found {_apneas(summary)} and {hypopneas}{hourly}."
    if events["events_per_hour_range"] and summary["valid_s"] >= LEAST_FOR_HOURLY_S:
        clear, most = (number(count, 1) for count in events["events_per_hour_range"])
        if clear != most:
            yield f"The clear events alone make {clear} an hour, and {most} with the near misses."
    if not summary["belts"] and not set(AIR_SENSORS) & set(analysis.recording.channels):
        yield "One sensor on the chest can miss an obstructive apnea, in which effort goes on."
    if events["periodic_breathing_s"]:
        yield f"Breathing was periodic for {duration(events['periodic_breathing_s'])}."
    if spells := events["counts"].get("paradox"):
        yield f"Ribcage and abdomen moved against each other in {counted(spells, 'spell')}."
    if events["low_ventilation_s"]:
        yield f"Minute volume stayed low for {duration(events['low_ventilation_s'])}."


def _oxygen(summary: Summary) -> Iterator[str]:
    oxygen = summary["oxygen"]
    if not oxygen or oxygen["mean_pct"] is None:
        return
    low = f", and was below 90 % for {duration(oxygen['below_90_s'])}" * bool(oxygen["below_90_s"])
    mean, lowest = number(oxygen["mean_pct"], 1), number(oxygen["lowest_pct"])
    yield f"Oxygen saturation averaged {mean} %, was {lowest} % at its lowest{low}."
    if summary["usable_share"]["spo2"] * summary["duration_s"] >= LEAST_FOR_HOURLY_S:
        yield f"It fell by 3 % or more {number(oxygen['desaturations_per_hour'], 1)} times an hour."


def _postures(summary: Summary) -> Iterator[str]:
    postures = sorted(summary["postures"].items(), key=lambda item: -item[1]["duration_s"])
    shares = [
        f"{words(name)} ({percent(found['duration_s'] / summary['duration_s'])})"
        for name, found in postures
    ]
    if shares:
        yield f"Time by posture: {listed(shares)}."
    rates = {
        name: found["events_per_hour"]
        for name, found in postures
        if found["valid_s"] >= LEAST_FOR_HOURLY_S and found["events_per_hour"] is not None
    }
    if len(rates) > 1 and any(rates.values()):
        worst = max(rates, key=lambda name: rates[name])
        yield f"The posture with the most events was {words(worst)}: {rates[worst]:.1f} an hour."


def _checks(summary: Summary) -> Iterator[str]:
    cardiac, device = summary["cardiac"], summary["device"]
    if cardiac and (cardiac["wave_share"] or 0) >= _LEAST_NOTABLE_WAVE:
        yield f"A cardiac wave {percent(cardiac['wave_share'])} as large as a breath was removed."
    if device and device["host_breaths"]:
        yield (
            f"In valid time the board counted {counted(device['device_breaths'], 'breath')}; "
            f"{device['matched']:,} of them match the {device['host_breaths']:,} "
            "valid ones found here."
        )


def sentences(analysis: Analysis) -> list[str]:
    summary = analysis.summary
    return [
        *_breathing(analysis),
        *_quality(summary),
        *_events(analysis),
        *_oxygen(summary),
        *_postures(summary),
        *_checks(summary),
    ]


def terminal_summary(analysis: Analysis) -> str:
    """Return the findings, one to a line. Warnings are not among them."""
    return "\n".join(map(printable, notices(analysis) + sentences(analysis)))


def _headlines(analysis: Analysis) -> Iterator[tuple[str, str]]:
    summary = analysis.summary
    for key, decimals, meaning in (
        ("rate_bpm", 1, "breaths a minute"),
        ("tidal_volume_ml", 0, "mL tidal volume"),
        ("minute_volume_l_min", 1, "L/min minute volume"),
        ("heart_rate_bpm", 0, "heartbeats a minute"),
    ):
        if summary[key] is not None:
            yield number(summary[key], decimals), meaning
    if analysis.loop is not None:
        over = counted(analysis.loop.breaths, "breath")
        yield number(summary["tidal"]["tptef_te"], 2), f"tPTEF/tE of {over}"
    if _searched(summary):
        events = summary["events"]
        if summary["valid_s"] >= LEAST_FOR_HOURLY_S:
            yield number(events["events_per_hour"], 1), "events an hour"
        else:
            yield f"{events['apneas']} + {events['hypopneas']}", "apneas + hypopneas"
    yield percent(summary["valid_share"]), "valid signal"


def findings_section(analysis: Analysis) -> Section:
    warnings = list(analysis.warnings)
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [f"{len(warnings) - _MOST_WARNINGS} more are in summary.json."]
    blocks = [tiles(_headlines(analysis)), bullets(sentences(analysis))]
    if warnings:
        blocks += [element("h3", "Warnings"), bullets(warnings)]
    return Section("Findings", blocks)

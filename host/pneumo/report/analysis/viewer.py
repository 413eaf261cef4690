"""The signal with its breaths, to zoom into. viewer.js draws only the part in view."""

import base64
import math
import zlib
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np

from pneumo.analysis.filters import resample
from pneumo.arrays import Floats, runs
from pneumo.pipeline import Analysis
from pneumo.recording import Channel
from pneumo.report.page.charts import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    Row,
    Spec,
    dots,
    label,
    line,
    stacked,
)
from pneumo.report.page.markup import Html, Section, chart, element
from pneumo.report.wording import APNEAS, FINDINGS, clock, kind, with_unit, words

# A sample costs about a byte. Past this many in all, the page holds the signals at a lower rate.
_MOST_SAMPLES = 5_000_000
_LEAST_RATE_HZ = 5.0
_STEPS_A_SWING = 1000
_SWING_S = 10.0
_MOST_STEPS = 2**29
_NO_LEGEND = {"showlegend": False}
_BELT_COLOURS = (ORANGE, PURPLE, SKY, RED, INK)


def pack(values: Floats, step: float) -> Spec:
    """Round to whole steps, and deflate their differences with like bytes side by side."""
    known = np.isfinite(values)
    offset = float(np.median(values[known])) if known.any() else 0.0
    steps = np.rint(np.where(known, values - offset, 0) / step).clip(-_MOST_STEPS, _MOST_STEPS)
    change = np.diff(steps.astype("<i4"), prepend=np.int32(0))
    # Folding the sign into the lowest bit leaves the high bytes of a small change at zero.
    folded = ((change << 1) ^ (change >> 31)).astype("<i4")
    planes = folded.view(np.uint8).reshape(-1, 4).T.tobytes()
    return {
        "deflated": base64.b64encode(zlib.compress(planes, 3)).decode(),
        # As text, so that they keep every digit.
        "offset": repr(offset),
        "step": repr(step),
        "gaps": np.column_stack(runs(~known)),
    }


def _swing(channel: Channel) -> float:
    """Return about the size of a breath, whatever the signal's drift and its outliers."""
    values = channel.values
    width = min(len(values), max(2, round(_SWING_S * channel.rate_hz)))
    swings = np.ptp(values[: len(values) // width * width].reshape(-1, width), axis=1)
    swings = swings[swings > 0]
    if len(swings):
        return float(np.median(swings))
    known = values[np.isfinite(values)]
    return (float(np.ptp(known)) if len(known) else 0.0) / _STEPS_A_SWING or 1.0


def _signal(channel: Channel, rate_hz: float, name: str, colour: str, **meta: Any) -> Spec:
    values = channel.values
    if rate_hz != channel.rate_hz:
        values = resample(values, channel.rate_hz, rate_hz)
    samples = pack(values, _swing(channel) / _STEPS_A_SWING)
    width = 1 if colour == GREY else 1.5
    return line([], [], name, colour, width, meta={"samples": samples, "rate_hz": rate_hz, **meta})


def _in_breaths(belt: Channel) -> Channel:
    """Belts differ widely in gain, and the weaker would look flat beside the stronger."""
    return replace(belt, values=belt.values / _swing(belt))


def _markers(time_s: Any, name: str, colour: str, symbol: str, size: int = 7) -> Spec:
    time_s = np.asarray(time_s, float)
    marker = {"color": colour, "symbol": symbol, "size": size}
    meta = {"times": pack(np.sort(time_s[np.isfinite(time_s)]), 0.001)}
    return dots([], [], name, marker=marker, meta=meta)


def _breath_markers(analysis: Analysis) -> list[Spec]:
    valid = analysis.breaths["valid"] == 1
    kept, rejected = analysis.breaths[valid], analysis.breaths[~valid]
    sets: list[tuple[Any, str, str, str, int]] = [
        (kept["onset_s"], "Onset", GREEN, "triangle-up", 8),
        (kept["peak_s"], "Peak", RED, "circle", 6),
        (rejected["peak_s"], "Rejected breath", INK, "x-thin-open", 7),
        (analysis.device_pairs.get("device_peak_s", []), "Board's peak", INK, "circle-open", 12),
    ]
    return [_markers(*markers) for markers in sets if len(markers[0])]


def _shown_rate_hz(analysis: Analysis) -> float:
    volume = analysis.volume
    too_many = (3 + len(analysis.belts)) * len(volume.values) / _MOST_SAMPLES
    return volume.rate_hz / max(1, min(math.ceil(too_many), int(volume.rate_hz / _LEAST_RATE_HZ)))


def _rows(analysis: Analysis, rate_hz: float) -> list[Row]:
    raw, volume, flow = analysis.raw, analysis.volume, analysis.flow
    main = [_signal(volume, rate_hz, "Cleaned", BLUE, main=True), *_breath_markers(analysis)]
    rows: list[Row] = [
        (with_unit("Volume", volume.unit), 200, main, {}),
        (
            with_unit("Flow", flow.unit),
            100,
            [_signal(flow, rate_hz, "Flow", GREEN) | _NO_LEGEND],
            {},
        ),
    ]
    if analysis.cardiac is not None and analysis.cardiac.method != "none":
        if raw.unit == volume.unit:
            main.insert(0, _signal(raw, rate_hz, "Raw", GREY, level="main"))
        else:
            before = [_signal(raw, rate_hz, "Raw", GREY)]
            rows.insert(0, (with_unit("Raw signal", raw.unit), 100, before, {}))
    belts = [
        _signal(_in_breaths(belt), rate_hz, words(role).capitalize(), colour, level="zero")
        for (role, belt), colour in zip(analysis.belts.items(), cycle(_BELT_COLOURS))
    ]
    if len(belts) > 1 or (belts and analysis.summary["signal"] not in analysis.belts):
        rows.append(("Belts (1 = a usual breath)", 110, belts, {}))
    return rows


def _spans(analysis: Analysis) -> list[Spec]:
    events = analysis.events
    spans = [
        {"start": start_s, "end": end_s, "finding": key in FINDINGS, **kind(key)._asdict()}
        for start_s, end_s, key in zip(
            events["start_s"], events["end_s"], events["kind"], strict=True
        )
    ]
    spans += [
        {"start": mark.time_s, "end": mark.time_s, "name": label(mark.label[:40]), "colour": GREY}
        for mark in analysis.recording.marks
    ]
    return sorted(spans, key=lambda span: span["start"])


def _first_view_s(analysis: Analysis) -> list[float]:
    """Open on two minutes around the first apnea, or else on the first of the best minutes."""
    apneas_s = analysis.events["start_s"][analysis.events["kind"].isin(list(APNEAS))]
    trend, duration_s = analysis.trend, analysis.summary["duration_s"]
    start_s, width_s = 0.0, 60.0
    if len(apneas_s):
        start_s, width_s = apneas_s.iloc[0] - 45, 120.0
    elif len(trend):
        start_s = trend["time_s"].iloc[trend["quality"].round(3).argmax()] - width_s
    start_s = max(0.0, min(start_s, duration_s - width_s))
    return [start_s, min(duration_s, start_s + width_s)]


def link_to(start_s: float, end_s: float) -> Html:
    """Return the start of a span as a link that moves the viewer to its middle."""
    middle_s = str((start_s + end_s) / 2)
    return element("a", clock(start_s), href="#", data_action="visit", data_value=middle_s)


def _controls(analysis: Analysis) -> Html:
    def group(action: str, buttons: dict[str, int]) -> Html:
        made = (
            element("button", text, data_action=action, data_value=str(value))
            for text, value in buttons.items()
        )
        return element("span", *made)

    duration_s = analysis.summary["duration_s"]
    widths_s = {"30 s": 30, "2 min": 120, "10 min": 600, "1 h": 3600}
    widths_s = {text: width_s for text, width_s in widths_s.items() if width_s < duration_s}
    groups = [
        group("page", {"← Earlier": -1, "Later →": 1}),
        group("width", widths_s | {"All": math.ceil(duration_s)}),
    ]
    if analysis.events["kind"].isin(list(FINDINGS)).any():
        groups.append(group("event", {"← Previous event": -1, "Next event →": 1}))
    return element("div", *groups, class_="controls")


def viewer_section(analysis: Analysis) -> Section:
    if np.isfinite(analysis.volume.values).sum() < 2:
        return Section("Signal", [])
    rate_hz = _shown_rate_hz(analysis)
    figure = stacked(
        _rows(analysis, rate_hz), analysis.summary["duration_s"], spans=_spans(analysis)
    )
    figure["layout"]["xaxis"]["range"] = _first_view_s(analysis)
    caption = "Inspiration is upwards."
    if rate_hz != analysis.volume.rate_hz:
        caption += f" Drawn at {rate_hz:.3g} Hz, below the rate of the analysis, to save space."
    hint = "Drag to zoom in. Click on the chart above, or on an event below, to go to that moment."
    blocks = [element("p", hint, class_="note screen"), _controls(analysis)]
    return Section("Signal", [*blocks, chart(figure, caption, name="signal")])

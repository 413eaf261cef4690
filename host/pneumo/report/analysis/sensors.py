"""Sections that need a certain sensor: two belts, impedance, or a pneumo board."""

import numpy as np

from pneumo.analysis.cardiac import CardiacResult
from pneumo.pipeline import Analysis
from pneumo.report.analysis.tidal import breath_slices, overlaid
from pneumo.report.page.charts import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    Row,
    dots,
    figure,
    line,
    stacked,
)
from pneumo.report.page.markup import Html, Section, chart, paragraph, side_by_side, table
from pneumo.report.wording import clock, number, percent, signal_name, with_unit

_KONNO_MEAD_LOOPS = 12
_EXCERPT_S = 20.0
_BEAT_SOURCES = {"ecg": "the ECG", "impedance": "the impedance itself"}
_BLUES = ("#a6d4f2", "#56b4e9", "#0072b2", "#003a5c")


def _konno_mead(analysis: Analysis) -> Html | None:
    thorax, abdomen = analysis.belts["thorax"], analysis.belts["abdomen"]
    slices = breath_slices(analysis, _KONNO_MEAD_LOOPS)
    if not slices:
        return None
    obstructed = analysis.events[analysis.events["kind"] == "apnea_obstructive"].head(3)
    bounds = (obstructed[["start_s", "end_s"]].to_numpy(float) * thorax.rate_hz).astype(int)
    efforts = [slice(first, stop) for first, stop in bounds]
    traces = [
        line(overlaid(abdomen.values, pieces), overlaid(thorax.values, pieces), name, colour, 0.8)
        for pieces, name, colour in ((slices, "Breaths", BLUE), (efforts, "Obstructive apnea", RED))
        if pieces
    ]
    axes = with_unit("Abdomen", abdomen.unit), with_unit("Ribcage", thorax.unit)
    caption = (
        f"Konno-Mead plot of {len(slices)} breaths, each from its onset. A thin loop that rises to "
        "the right is synchronous breathing; one that falls is paradoxical."
    )
    return chart(figure(traces, *axes), caption)


def _belt_course(analysis: Analysis) -> Html | None:
    trend = analysis.trend
    kept = trend.where(trend["valid"] == 1)
    rows: list[Row] = [
        (
            title,
            117,
            [line(trend["time_s"], kept[key], title, colour, 1)],
            {"autorangeoptions": {"include": [0, top]}},
        )
        for key, title, colour, top in (
            ("phase_angle_deg", "Phase angle (°)", PURPLE, 45),
            ("ribcage_share", "Ribcage's share", ORANGE, 1),
        )
        if kept[key].notna().any()
    ]
    if not rows:
        return None
    caption = "At 0° the belts move together, and at 180° against each other."
    return chart(stacked(rows, analysis.summary["duration_s"], showlegend=False), caption)


def belts_section(analysis: Analysis) -> Section:
    title, found = "Belts", analysis.summary["belts"]
    if not found or found["phase_angle_deg"] is None:
        return Section(title, [])
    text = f"The belts were typically {number(found['phase_angle_deg'])}° apart"
    if found["ribcage_share"] is not None:
        text += f", and the ribcage made {percent(found['ribcage_share'])} of their sum"
    charts = side_by_side(_konno_mead(analysis), _belt_course(analysis))
    return Section(title, [paragraph(text + "."), charts])


def _waveforms(cardiac: CardiacResult, unit: str) -> Html | None:
    shades = np.linspace(0, len(_BLUES) - 1, len(cardiac.waveforms)).round().astype(int)
    traces = [
        line(100 * cardiac.phase, waveform, number(100 * level, 0, "%"), _BLUES[shade], 2)
        for waveform, level, shade in zip(
            cardiac.waveforms, cardiac.volume_levels, shades, strict=True
        )
    ]
    if not traces:
        return None
    axes = "From one beat to the next (%)", with_unit("Cardiac wave", unit)
    caption = "The wave at each lung volume, from the end of expiration (0 %) to full (100 %)."
    return chart(figure(traces, *axes), caption)


def _before_and_after(analysis: Analysis, cardiac: CardiacResult) -> Html | None:
    raw, slices = analysis.raw, breath_slices(analysis, 3)
    cleaned = analysis.volume.values if analysis.volume.unit == raw.unit else None
    if cleaned is None and analysis.summary["signal"] != "belts":
        cleaned = cardiac.cleaned
    # Calibrated belts leave no cleaned sum in the belts' own unit.
    if cleaned is None or not slices:
        return None
    first = slices[len(slices) // 2].start
    piece = slice(first, first + round(_EXCERPT_S * raw.rate_hz))
    before, after = raw.values[piece], cleaned[piece]
    time_s = np.arange(len(before)) / raw.rate_hz
    # The level is taken off because a chart's numbers keep only seven digits.
    traces = [
        line(time_s, before - np.nanmean(before), "Before", GREY, 1.2),
        line(time_s, after - np.nanmean(after), "After", BLUE),
    ]
    axes = f"Seconds from {clock(first / raw.rate_hz)}", with_unit("Change", raw.unit)
    return chart(figure(traces, *axes), "The signal with and without the wave.")


def cardiac_section(analysis: Analysis) -> Section:
    title, cardiac = "Cardiac removal", analysis.cardiac
    if cardiac is None or cardiac.method == "none" or not analysis.summary["breaths"]:
        return Section(title, [])
    text = f"The heart's wave was removed by the {cardiac.method} method"
    if cardiac.beats_from in _BEAT_SOURCES:
        text += (
            f", with {len(cardiac.beats_s):,} beats found in {_BEAT_SOURCES[cardiac.beats_from]}"
        )
    share = analysis.summary["cardiac"]["wave_share"]
    text += "." if share is None else f". It was {percent(share)} as large as a breath."
    charts = side_by_side(
        _waveforms(cardiac, analysis.raw.unit), _before_and_after(analysis, cardiac)
    )
    return Section(title, [paragraph(text), charts])


def _timing(analysis: Analysis) -> Html | None:
    host_s, device_s = analysis.device_pairs["host_peak_s"], analysis.device_pairs["device_peak_s"]
    both = host_s.notna() & device_s.notna()
    # One dot in a few is plenty to show the spread, and a night of them is slow to draw.
    shown = slice(None, None, 1 + int(both.sum()) // 1500)
    traces = [dots(host_s[both].iloc[shown], (device_s - host_s)[both].iloc[shown], "Both")]
    for alone_s, name, colour in (
        (host_s[device_s.isna()], "Host only", RED),
        (device_s[host_s.isna()], "Board only", INK),
    ):
        marker = {"symbol": "x-thin-open", "color": colour, "size": 8}
        traces.append(dots(alone_s, np.zeros(len(alone_s)), name, marker=marker))
    rows: list[Row] = [("Board's peak minus the host's (s)", 170, traces, {})]
    return chart(stacked(rows, analysis.summary["duration_s"], showlegend=True))


def device_section(analysis: Analysis) -> Section:
    title, found = "Device against host", analysis.summary["device"]
    if not found or analysis.device_pairs.empty:
        return Section(title, [])
    text = (
        f"The board counted breaths in {signal_name(found['channel'])} as they came, in integers. "
        "The host found them afterwards in the cleaned signal, so the two need not agree. "
        "Whether the board's own arithmetic was right is what “pneumo verify” checks."
    )
    header = ("Board's breaths", "Host's breaths", "Found by both", "F1", "Peak difference (s)")
    counts = [number(found[key]) for key in ("device_breaths", "host_breaths", "matched")]
    row = [*counts, number(found["f1"], 3), number(found["peak_difference_s"], 2)]
    return Section(title, [paragraph(text), table(header, [row], words=0), _timing(analysis)])

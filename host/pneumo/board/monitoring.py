"""The live view of a streamed log: traces in braille dots, breath marks, rate, volume, contact."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from rich.console import Group, RenderableType
from rich.panel import Panel
from rich.text import Text

from pneumo import mirror
from pneumo.arrays import Floats
from pneumo.plog import aligning, replay, scales
from pneumo.plog.log import Log, Stream, parse_log
from pneumo_shared import detector, logformat
from pneumo_shared.streams import BELTS

WINDOW_S = 30
_BLOCKS_KEPT = 4 * (WINDOW_S + 10)
_TITLES = {"ip": "impedance", "thorax": "thorax belt", "abdomen": "abdomen belt"}
# Only the sum of the belts has a volume.
_WHOSE = dict.fromkeys(BELTS, " (both belts)")
# The bits of a braille character's 4 by 2 dots.
_DOTS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])


@dataclass(frozen=True)
class Trace:
    """`peaks` are places in `values`, which end at the present and are NaN where unknown."""

    name: str
    values: Floats
    peaks: list[int]
    unit: str
    rate_bpm: float | None
    state: str
    volume_ml: int | None = None  # Of the last breath.

    @property
    def caption(self) -> str:
        rate = f"{self.rate_bpm:.1f}" if self.rate_bpm else "--"
        volume = (
            f"last breath {self.volume_ml} ml{_WHOSE.get(self.name, '')}, "
            if self.volume_ml
            else ""
        )
        return f"{_TITLES[self.name]}: {rate} breaths/min, {volume}{self.state}"


class Monitor:
    """Keeps the last half minute of a stream."""

    def __init__(self) -> None:
        self._header = b""
        self._blocks: deque[bytes] = deque(maxlen=_BLOCKS_KEPT)
        self._alarms: dict[str, int] = {}
        self.label = ""

    def keep(self, block: bytes) -> None:
        if self._header:
            self._blocks.append(block)
        else:
            self._header = block

    def traces(self) -> list[Trace]:
        if not self._blocks:
            return []
        log = parse_log(self._header + b"".join(self._blocks), excerpt=True)
        self.label = "synthetic subject" if log.header.synthetic else ""
        return [self._trace(log, log.streams[name]) for name in _TITLES if name in log.streams]

    def _trace(self, log: Log, stream: Stream) -> Trace:
        info = stream.info
        values = np.full(WINDOW_S * info.rate_hz, np.nan)
        newest = stream.segments[-1] if stream.segments else None
        silent = newest is None or log.end_ms / 1000 - newest.end / info.rate_hz > _slack_s(log)
        end = log.end_ms * info.rate_hz // 1000 if newest is None or silent else newest.end
        first = end - len(values)
        for piece in aligning.usable_pieces(stream):
            if piece.end > first:
                shown = piece.samples[max(first - piece.first, 0) :]
                stop = piece.end - first
                values[stop - len(shown) : stop] = scales.to_physical(info, shown)
        breaths, trend, alarms = (
            replay.result_rows(log, f"{info.name}.{kind}")
            for kind in ("breaths", "trend", "alarms")
        )
        if len(alarms):
            self._alarms[info.name] = int(alarms[-1, 1])
        flags = (
            0 if newest is None else int(aligning.flags_of(stream, newest)[-1]) & ~logformat.HELD
        )
        state = "NO SIGNAL" if silent else aligning.flag_names(flags).upper() or "contact ok"
        if not silent and self._alarms.get(info.name) == detector.ALARM_APNEA:
            state += ", NO BREATH"
        peaks = [at for at in (mirror.breath_positions(breaths)[1] - first).tolist() if at >= 0]
        rate_bpm = trend[-1, 1] / 10 if len(trend) and not silent else None
        volume_ml = None
        if state == "contact ok":
            volume_ml = _last_volume_ml(log, "sum" if info.name in BELTS else info.name, end)
        return Trace(info.name, values, peaks, scales.unit_of(info), rate_bpm, state, volume_ml)


def _last_volume_ml(log: Log, name: str, end: int) -> int | None:
    """Return the volume of the last breath, if the board is calibrated and that was lately."""
    rows = replay.result_rows(log, f"{name}.breaths")
    rows = rows[rows[:, 0] > end - detector.RATE_EXPIRES_S * log.streams[name].info.rate_hz]
    return int(rows[-1, 5]) or None if len(rows) else None


def _slack_s(log: Log) -> float:
    """Allow for a chip's clock that is slow by up to 200 ppm."""
    return 1.0 + log.end_ms / 1000 * 2e-4


def draw(traces: list[Trace], width: int, height: int, footer: str) -> RenderableType:
    if not traces:
        return Text("waiting for the sensors to settle ...")
    rows = min(max((height - 2 - footer.count("\n")) // len(traces) - 3, 2), 12)
    return Group(*(_panel(trace, max(width - 4, 10), rows) for trace in traces), Text(footer))


def _panel(trace: Trace, columns: int, rows: int) -> Panel:
    marks = [" "] * columns
    for peak in trace.peaks:
        marks[min(peak * columns // len(trace.values), columns - 1)] = "▼"
    known = trace.values[np.isfinite(trace.values)]
    scale = f"{known.mean():.5g} {trace.unit}, span {np.ptp(known):.3g}" if len(known) else ""
    return Panel(
        Group(
            Text("".join(marks), style="yellow"),
            Text(_plot(trace.values, columns, rows), style="cyan"),
        ),
        title=Text(trace.caption),
        title_align="left",
        subtitle=Text(scale),
        subtitle_align="right",
        border_style="green" if trace.state == "contact ok" else "red",
    )


def _plot(values: Floats, columns: int, rows: int) -> str:
    dots = np.zeros((4 * rows, 2 * columns), bool)
    known = np.isfinite(values)
    if known.any():
        span = np.ptp(values[known]) or 1.0
        heights = (np.nanmax(values) - values) / span * (len(dots) - 1)
        edges = np.linspace(0, len(values) - 1, dots.shape[1] + 1).astype(int)
        for column in range(dots.shape[1]):
            # Neighbouring columns share a sample, which joins the line.
            part = heights[edges[column] : edges[column + 1] + 1]
            if np.isfinite(part).any():
                dots[round(np.nanmin(part)) : round(np.nanmax(part)) + 1, column] = True
    cells = (dots.reshape(rows, 4, columns, 2) * _DOTS[:, None, :]).sum(axis=(1, 3))
    return "\n".join("".join(chr(0x2800 + cell) for cell in row) for row in cells)

"""What `analyze` returns. docs/outputs.md defines each column and key."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pneumo.analysis.cardiac import CardiacResult
from pneumo.analysis.filters import sample_at
from pneumo.analysis.tidal import Loop
from pneumo.arrays import Floats
from pneumo.recording import Channel, Recording
from pneumo.recording.display import Brief
from pneumo.recording.plotting import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, TimeFigure

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# The tidal indices, the task and the signal follow these in `Analysis.breaths`.
BREATH_COLUMNS = (
    "onset_s",
    "peak_s",
    "end_s",
    "amplitude",
    "tidal_volume_ml",
    "tptef_te",
    "vptef_ve",
    "valid",
    "reason",
    "clipped",
    "posture",
    "phase_angle_deg",
    "ribcage_share",
)
TREND_COLUMNS = (
    "time_s",
    "rate_bpm",
    "minute_volume_relative",
    "minute_volume_l_min",
    "valid",
    "quality",
    "reason",
    "posture",
    "heart_rate_bpm",
    "movement_g",
    "phase_angle_deg",
    "ribcage_share",
    "spo2_pct",
)
EVENT_COLUMNS = ("start_s", "end_s", "kind", "duration_s", "posture", "detail", "confidence")

_HEADLINES = (
    *("name", "synthetic", "duration_s", "breaths", "rate_bpm"),
    *("tidal_volume_ml", "minute_volume_l_min", "signal", "valid_share", "heart_rate_bpm"),
)
# Any other kind is rejected time, and grey.
_EVENT_COLOURS = {
    **dict.fromkeys(("apnea", "apnea_obstructive"), RED),
    **dict.fromkeys(("apnea_mixed", "paradox"), PURPLE),
    "apnea_central": BLUE,
    "hypopnea": ORANGE,
    "periodic_breathing": GREEN,
    "low_ventilation": SKY,
}


@dataclass(frozen=True, eq=False)
class Analysis(Brief):
    """The tables, summary and cleaned signals of one recording. Unknown values are NaN or None.

    `volume` and `flow` are in L and L/s with a calibration, and otherwise in the
    sensor's own unit; `flow` is zero in a detected apnea. `raw` is the breathing signal before
    cardiac removal and calibration, and `belts` each belt, at the same rate. `health` has a row
    for each stretch of one state in each channel, and `falls` one for each apnea, hypopnea and near
    miss, with its evidence.
    """

    breaths: pd.DataFrame
    trend: pd.DataFrame
    events: pd.DataFrame
    summary: dict[str, Any]
    recording: Recording
    raw: Channel
    volume: Channel
    flow: Channel
    belts: Mapping[str, Channel] = field(default_factory=dict)
    beats_s: Floats = field(default_factory=lambda: np.empty(0))
    cardiac: CardiacResult | None = None
    loop: Loop | None = None
    tidal_course: pd.DataFrame = field(default_factory=pd.DataFrame)
    device_pairs: pd.DataFrame = field(default_factory=pd.DataFrame)
    tasks: pd.DataFrame = field(default_factory=pd.DataFrame)
    health: pd.DataFrame = field(default_factory=pd.DataFrame)
    falls: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def signals(self) -> pd.DataFrame:
        """The cleaned and calibrated signals as one table."""
        columns = {"volume": self.volume.values, "flow": self.flow.values}
        return pd.DataFrame({"time_s": self.volume.time_s, **columns})

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.summary["warnings"])

    def _facts(self) -> dict[str, Any]:
        values = {
            key: self.summary[key] for key in _HEADLINES if self.summary[key] or key == "breaths"
        }
        return {k: round(v, 2) if isinstance(v, float) else v for k, v in values.items()}

    def _rows(self) -> dict[str, Any]:
        counts = {key: self.summary["events"][key] for key in ("apneas", "hypopneas")}
        tables = {
            f".{name}": getattr(self, name) for name in ("breaths", "trend", "events", "tasks")
        }
        return {**self._facts(), **counts, **tables, "warnings": self.warnings}

    def plot(self, start_s: float = 0.0, end_s: float | None = None) -> "Figure":
        """Return a plotly figure of the breaths, trend, events and marks between two times."""
        figure, volume = TimeFigure(self.recording.duration_s, start_s, end_s), self.volume
        figure.row("Volume", volume.unit)
        figure.signal(volume.values, volume.rate_hz, "volume")
        for valid, name, colour in (1, "breath", ORANGE), (0, "rejected breath", GREY):
            peak_s = self.breaths["peak_s"][self.breaths["valid"] == valid].to_numpy()
            heights = sample_at(volume.values, peak_s * volume.rate_hz)
            figure.points(peak_s, heights, name, colour, "markers")
        figure.row("Flow", self.flow.unit)
        figure.signal(self.flow.values, self.flow.rate_hz, "flow")
        kept = self.trend.where(self.trend["valid"] == 1)
        minute_volume = ("Minute volume", "1 = baseline", "minute_volume_relative")
        if self.summary["calibrated"]:
            minute_volume = ("Minute volume", "L/min", "minute_volume_l_min")
        for title, unit, column in ("Rate", "/min", "rate_bpm"), minute_volume:
            if kept[column].notna().any():
                figure.row(f"{title} over the last minute", unit, rangemode="tozero")
                figure.points(self.trend["time_s"], kept[column], column, GREEN)
        spans = self.events[self.events["duration_s"] > 0][["start_s", "end_s", "kind"]]
        figure.shade(spans.itertuples(index=False), _EVENT_COLOURS)
        figure.marks((mark.time_s, mark.label) for mark in self.recording.marks)
        return figure.finished(self.recording.name, self.recording.synthetic)

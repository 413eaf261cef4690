"""Events made of other events or of the trend: periodic breathing and low ventilation."""

import numpy as np
import pandas as pd

from pneumo.analysis import envelope
from pneumo.analysis.evidence import NEAR_S
from pneumo.analysis.spans import Spans
from pneumo.analysis.ventilation import STEP_S, WINDOW_S
from pneumo.arrays import Floats, runs

CYCLE_RATIO = 1.35
# An event of unknown cause is taken to be like most of this many around it.
_NEIGHBOURS = 15


def periodic_breathing(events: pd.DataFrame) -> Spans:
    """Return each run of three or more events that come at a steady beat with an open airway.

    `events` are apneas and hypopneas in order of time, as `find_events` tabulates them.
    """
    start_s, end_s = events[["start_s", "end_s"]].to_numpy(float).T
    central = (events["kind"] == "apnea_central").to_numpy()
    obstructed = events["kind"].isin(["apnea_obstructive", "apnea_mixed"]).to_numpy()
    obstructed = obstructed | (events["paradox"].to_numpy() > 0) & ~central
    among_obstructed = envelope.running_mean(1.0 * obstructed - central, _NEIGHBOURS) > 0
    open_airway = ~obstructed & ~among_obstructed
    cycle_s = np.diff(Spans(start_s, end_s).middle_s)
    linked = (cycle_s <= NEAR_S) & open_airway[1:] & open_airway[:-1]
    steady = linked[1:] & linked[:-1] & (np.abs(np.diff(np.log(cycle_s))) < np.log(CYCLE_RATIO))
    first, last = runs(steady)
    return Spans.of(start_s[first], end_s[last + 1])


def low_ventilation(time_s: Floats, relative: Floats, limit: float) -> Spans:
    """Return where relative minute volume stays under `limit` for two minutes. NaN ends a span."""
    first, last = runs(relative < limit)
    # A row describes the minute before it, and so belongs to that minute's middle.
    middle_s = time_s - WINDOW_S / 2
    return Spans.of(middle_s[first], middle_s[last - 1] + STEP_S).lasting(NEAR_S)

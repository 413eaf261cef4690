"""How much air moves at each moment, read from the best healthy channel."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pneumo.analysis import envelope
from pneumo.analysis.envelope import COARSE_HZ
from pneumo.analysis.evidence.baseline import Baseline
from pneumo.analysis.evidence.trace import Trace
from pneumo.analysis.spans import Spans
from pneumo.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Air:
    """Arrays at COARSE_HZ, NaN where no channel is healthy.

    `level` is the depth as a share of the usual breath, and `of_largest` as a share of the largest
    breaths nearby. `flow` is the speed of the swing, in usual breaths a second. `source` is the
    index among `roles` of the channel that was read.
    """

    level: Floats
    of_largest: Floats
    flow: Floats
    roles: tuple[str, ...]
    source: Ints

    def read_from(self, *roles: str) -> Spans:
        return envelope.where(np.isin(self.roles, roles)[self.source])

    def role_at(self, time_s: Floats) -> NDArray[np.str_]:
        index = np.rint(time_s * COARSE_HZ).astype(np.int64)
        return np.array(self.roles)[self.source.take(index, mode="clip")]


def read_air(
    traces: Mapping[str, Trace], baselines: Mapping[str, Baseline], times: Mapping[str, Spans]
) -> Air:
    """Read each channel in its own time. All three arguments are by role."""
    count = len(next(iter(traces.values())))
    level = np.full(count, np.nan)
    of_largest, flow, source = level.copy(), level.copy(), np.zeros(count, np.int64)
    for index, (role, time) in enumerate(times.items()):
        trace, baseline, here = traces[role], baselines[role], time.mask(count, COARSE_HZ)
        depth = trace.net_depth
        np.copyto(level, depth / baseline.usual, where=here)
        np.copyto(of_largest, depth / baseline.largest, where=here)
        speed = COARSE_HZ * np.abs(np.gradient(trace.breathing))
        np.copyto(flow, speed / baseline.usual, where=here)
        source[here] = index
    return Air(level, of_largest, flow, tuple(times), source)

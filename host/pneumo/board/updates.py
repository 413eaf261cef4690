"""A streamed log as a script sees it: the new samples and breaths of each block."""

from collections import defaultdict, deque
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pneumo import mirror
from pneumo.arrays import Floats
from pneumo.board.console import Console
from pneumo.board.streaming import live_log
from pneumo.errors import BoardError, InputError
from pneumo.plog import aligning, parse_log, replay, scales, to_recording
from pneumo.plog.clocks import fit_clock
from pneumo.plog.header import StreamInfo
from pneumo.plog.log import Log
from pneumo.plog.log import Stream as Samples
from pneumo.recording import ROLES, Mark, Recording
from pneumo.recording.display import Brief
from pneumo_shared import logformat

# Each block is parsed alone, and the log reader rejects a lone block that is later than this.
_LONGEST_S = 12 * 3600
# A chip's clock is followed by the mean of so many readings.
_LAGS_KEPT = 64
_BREATH_COLUMNS = ["channel", "onset_s", "peak_s", "end_s", "volume_ml"]


@dataclass(frozen=True, eq=False)
class Update(Brief):
    """What is new by `time_s`. Each role's samples are indexed by time, and NaN where unknown."""

    time_s: float
    samples: dict[str, "pd.Series[float]"]
    breaths: pd.DataFrame
    marks: tuple[Mark, ...] = ()


class Stream(Brief):
    """It begins with the first loop over it, and gives an `Update` four times a second."""

    def __init__(self, console: Console, seconds: float | None, ecg: bool) -> None:
        if seconds is not None and not (isinstance(seconds, Real) and 0 < seconds <= _LONGEST_S):
            raise InputError(f"seconds must be above 0 and at most {_LONGEST_S}, not {seconds!r}")
        self.time_s = 0.0
        self._blocks: list[bytes] = []
        self._unread: deque[bytes] = deque()
        self._next: dict[str, int] = {}
        self._lags_s: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=_LAGS_KEPT))
        self._updates = self._follow(console, seconds or _LONGEST_S, "live ecg" if ecg else "live")

    def __iter__(self) -> Iterator[Update]:
        return self

    def __next__(self) -> Update:
        return next(self._updates)

    def close(self) -> None:
        self._updates.close()

    def recording(self) -> Recording:
        """Return all that has come so far, ready for `pneumo.analyze`."""
        if len(self._blocks) < 2:
            raise InputError("the stream has given no samples yet; loop over it first")
        return to_recording(parse_log(b"".join(self._blocks)))

    def _facts(self) -> dict[str, Any]:
        return {"time_s": self.time_s, "roles": list(self._next)}

    def _keep(self, block: bytes) -> None:
        if self._blocks:
            self._unread.append(block)
        self._blocks.append(block)

    def _follow(
        self, console: Console, seconds: float, options: str
    ) -> Generator[Update, None, None]:
        with live_log(console, options, self._keep) as live:
            while live.time_s < seconds:
                live.wait(0.05)
                yield from self._news()
                if live.ended:
                    raise BoardError("the board ended the stream; it may have been reset")
        yield from self._news()

    def _news(self) -> Iterator[Update]:
        while self._unread:
            log = parse_log(self._blocks[0] + self._unread.popleft())
            self.time_s = log.end_ms / 1000
            roles = {name: stream for name, stream in log.streams.items() if name in ROLES}
            for name, stream in roles.items():
                pacer = log.streams.get(stream.info.clock or "")
                if pacer and len(pacer.clocks):
                    if len(pacer.gaps):
                        self._lags_s[name].clear()
                    self._lags_s[name].append(fit_clock(stream, pacer).lags_s[-1])
            marks = [note for note in log.notes if note.kind == logformat.NOTE_MARK]
            yield Update(
                self.time_s,
                {name: self._samples(stream) for name, stream in roles.items()},
                self._breaths(log),
                tuple(Mark(note.time_ms / 1000, note.text) for note in marks),
            )

    def _samples(self, stream: Samples) -> "pd.Series[float]":
        """Go on from the last update's samples, so that what never came is there as NaN."""
        info = stream.info
        first = self._next.get(info.name, 0)
        end = self._next[info.name] = stream.segments[-1].end if stream.segments else first
        values = np.full(end - first, np.nan)
        for piece in aligning.usable_pieces(stream):
            values[piece.first - first : piece.end - first] = scales.to_physical(
                info, piece.samples
            )
        time_s = pd.Index(self._time_s(info, np.arange(first, end)), name="time_s")
        return pd.Series(values, time_s, name=info.name)

    def _breaths(self, log: Log) -> pd.DataFrame:
        found = []
        for name in log.streams:
            if f"{name}.breaths" in log.tables:
                info = log.streams["thorax" if name == "sum" else name].info
                rows = replay.result_rows(log, f"{name}.breaths")
                times_s = self._time_s(info, np.transpose(mirror.breath_positions(rows)))
                found += [
                    (name, *at, ml or np.nan) for at, ml in zip(times_s, rows[:, 5], strict=True)
                ]
        types = {column: str if column == "channel" else float for column in _BREATH_COLUMNS}
        return pd.DataFrame(found, columns=_BREATH_COLUMNS).astype(types)

    def _time_s(self, info: StreamInfo, index: Any) -> Floats:
        lag_s = np.mean(self._lags_s[info.name] or 0.0)
        return np.asarray(index / info.rate_hz + lag_s - info.delay_s)

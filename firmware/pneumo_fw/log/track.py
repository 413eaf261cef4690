"""One stream on its way into a log: its index, gaps, flags and clock, and its detector."""

from array import array

from micropython import const

from pneumo_fw.log.blocks import Table
from pneumo_shared import logformat as log

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from pneumo_fw.log.blocks import BlockWriter, Run
    from pneumo_fw.sensors.base import Batch


class Ledger:
    """The tables in which all tracks account for their samples."""

    def __init__(self, writer: "BlockWriter") -> None:
        self.states = Table(writer, len(log.STATE_FIELDS), 8)
        self.gaps = Table(writer, len(log.GAP_FIELDS), 4)
        self.clocks = Table(writer, len(log.CLOCK_FIELDS), 4)
        self._row = array("i", bytes(16))

    def enter(self, table: Table, a: int, b: int, c: int, d: int) -> None:
        row = self._row
        row[0] = a
        row[1] = b
        row[2] = c
        row[3] = d
        table.add(row)


class Track:
    """`run` is None for a stream that the host can work out again, such as the belts' sum.

    `detector` is set by the recorder, and may be replaced before a fresh start. So is `beats`,
    on the stream whose detector is to hear them.
    """

    def __init__(
        self,
        number: int,
        stream: "dict[str, Any]",
        batch: "Batch",
        run: "Run | None",
        ledger: Ledger,
    ) -> None:
        self.number = number
        self.name: str = stream["name"]
        self.rate_hz: int = stream["rate_hz"]
        self.batch = batch
        self.detector: Any = None
        self.beats: Batch | None = None
        self.index = 0  # Of the next sample.
        self.flags = 0
        self.gaps = 0
        self.missing = 0
        self.held = 0
        self._run = run
        self._ledger = ledger
        self._own_clock = stream.get("clock") == self.name
        self._posture = 0
        self._time_ms = -1  # When the newest sample had arrived.
        self._anchored = 0
        self._fresh = log.GAP_START

    def start_afresh(self, cause: int) -> None:
        """Have the next samples open with a gap row, whether or not any were lost."""
        self._fresh = cause

    def take(self, time_ms: int, posture: int) -> bool:
        """Log and process the batch, whose newest sample came by `time_ms`.

        Return whether a gap came before it.
        """
        batch = self.batch
        cause = self._fresh or batch.lost
        if cause:
            self._resume(time_ms, cause)
        if batch.flags != self.flags or posture != self._posture or cause:
            self._state(batch.flags, posture)
        count = batch.count
        if self.flags == log.HELD:
            self.held += count
        # `is not None`, because testing an instance for truth costs several times as much.
        if self._run is not None:
            self._run.add(batch.samples, count)
        if self.detector is not None:
            done = 0 if self.beats is None else self._hear(self.beats)
            self.detector.process(batch.samples, done, count)
        self.index += count
        self._time_ms = time_ms
        if cause:
            self.anchor()
        return cause != 0

    def _hear(self, beats: "Batch") -> int:
        """Give the detector each beat after the samples that came before it. Return how many."""
        done = 0
        for at in range(0, beats.count, 3):
            self.detector.process(self.batch.samples, done, beats.samples[at + 1])
            self.detector.beat(beats.samples[at + 2])
            done = beats.samples[at + 1]
        return done

    def anchor(self) -> None:
        """Log when the newest sample arrived, by which the host follows the chip's clock."""
        if self._own_clock and self.index != self._anchored:
            self._anchored = self.index
            ledger = self._ledger
            ledger.enter(ledger.clocks, self.index - 1, self.number, self._time_ms, 0)

    def restate(self) -> None:
        """Repeat flags that still hold, so that each block can be read without the last."""
        if self.flags:
            self._state(self.flags, self._posture)

    def finish(self, time_ms: int) -> None:
        """Account for the samples that a sensor still owes when the log ends."""
        if self.batch.lost and not self.batch.count:
            self._gap(self._due_by(time_ms) - self.index, self.batch.lost)

    def _state(self, flags: int, posture: int) -> None:
        self.flags = flags
        self._posture = posture
        self._ledger.enter(self._ledger.states, self.index, self.number, flags, posture)
        if self.detector:
            self.detector.set_inputs(posture, not flags & log.NO_CONTACT)

    def _due_by(self, time_ms: int) -> int:
        """Return the index after the last sample that the chip has taken by `time_ms`.

        It counts on from the newest sample, not from the start, since the chip's clock drifts.
        """
        if self._time_ms < 0:
            return 1 + self._samples_in(max(time_ms, 0))
        return self.index + self._samples_in(time_ms - self._time_ms)

    def _samples_in(self, span_ms: int) -> int:
        # Seconds apart from milliseconds, to stay within small integers.
        return span_ms // 1000 * self.rate_hz + (span_ms % 1000 * self.rate_hz + 500) // 1000

    def _resume(self, time_ms: int, cause: int) -> None:
        self.anchor()
        self._gap(self._due_by(time_ms) - self.batch.count - self.index, cause)
        self._anchored = self.index
        self._fresh = 0
        if self._run:
            self._run.restart(self.index)
        if self.detector:
            self.detector.restart(self.index)

    def _gap(self, length: int, cause: int) -> None:
        length = max(length, 0)
        self._ledger.enter(self._ledger.gaps, self.index, self.number, length, cause)
        self.index += length
        if cause != log.GAP_START:
            self.gaps += 1
            self.missing += length

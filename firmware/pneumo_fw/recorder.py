"""The recorder: batches of samples go through the signal path and come out as log blocks."""

import os
from array import array
from time import gmtime, ticks_diff

from micropython import const

from pneumo_fw.log.blocks import BlockWriter, Run, Table, header_block
from pneumo_fw.log.track import Ledger, Track
from pneumo_fw.sensors.base import POLLED_ROOM, Batch
from pneumo_fw.signal.belts import weighted_sum
from pneumo_fw.signal.channel import BreathChannel
from pneumo_fw.signal.posture import PostureTracker
from pneumo_shared import VERSION
from pneumo_shared import detector as rules
from pneumo_shared import logformat as log
from pneumo_shared.calibration import DEFAULT_WEIGHTS
from pneumo_shared.streams import BEAT_DELAY_US, BEAT_TICK_HZ, BELTS, TICK_HZ, describe

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# Times and indices stay small integers well beyond this.
LONGEST_MS = const(7 * 24 * 3600 * 1000)
# Batches come at whole ticks, give or take the work done before them.
_EARLY_MS = const(30)
# Half a block of impedance: a run more costs 12 bytes of flash, and each sample 4 of heap.
_LONGEST_RUN = const(352)
_RESULTS = (
    ("breaths", rules.BREATH_FIELDS, 8),
    ("trend", rules.TREND_FIELDS, 3),
    ("alarms", rules.ALARM_FIELDS, 2),
)


class Recorder:
    """Each recorder has its own time 0 and detectors, so several can read the same batches.

    A block goes to `sink` every `block_ms`. The sink returns False if it had to drop it.
    """

    def __init__(
        self,
        config: "dict[str, Any]",
        calibration: "dict[str, Any] | None",
        batches: "dict[str, Batch]",
        block_ms: int,
        clock_hz: int,
    ) -> None:
        self.sink: Callable[[memoryview], bool] | None = None
        self.time_ms = 0
        self.sealed_ms = 0
        self.tracks: dict[str, Track] = {}
        self.posture: PostureTracker | None = None
        self._config = config
        self._calibration = calibration
        self._clock_hz = clock_hz
        self._block_ms = block_ms
        self._ticks: Any = 0
        self._writer = BlockWriter(512 + block_ms // 10)
        self._tables: dict[str, Table] = {}
        self._runs: dict[str, Run] = {}
        self._lay_out(batches)
        self._make_detectors()

    def _streams(self) -> "list[dict[str, Any]]":
        streams = describe(self._config, self._clock_hz)
        if any([stream["name"] in BELTS for stream in streams]):
            streams.append({"name": "sum", "rate_hz": TICK_HZ})
        return streams

    def _lay_out(self, batches: "dict[str, Batch]") -> None:
        writer = self._writer
        streams = self._streams()
        ledger = Ledger(writer)
        tables = self._tables
        tables.update({"states": ledger.states, "gaps": ledger.gaps, "clocks": ledger.clocks})
        self._sum = Batch("sum", POLLED_ROOM)
        for number, stream in enumerate(streams):
            name = stream["name"]
            batch = batches.get(name, self._sum)
            if name != "sum":
                room = min(stream["rate_hz"] * (self._block_ms + 1000) // 1000, _LONGEST_RUN)
                self._runs[name] = Run(writer, max(room, len(batch.samples)))
            self.tracks[name] = Track(number, stream, batch, self._runs.get(name), ledger)
            if name in ("ip", "sum") + BELTS:
                for kind, fields, rows in _RESULTS:
                    tables[name + "." + kind] = Table(writer, len(fields), rows)
        self._in_order = [self.tracks[stream["name"]] for stream in streams]
        self._frames = [track for track in self._in_order if track.rate_hz == 1]
        self._signals = [track for track in self._in_order if track.rate_hz != 1]
        self.breathing = [track for track in self._in_order if track.name in ("ip", "sum")]
        self._belts = [batches[name] for name in BELTS if name in batches]
        self._weights = (self._calibration or {}).get("weights", DEFAULT_WEIGHTS)
        self._beats = batches.get("beats")
        self._beat_row = array("i", bytes(8))
        if self._beats:
            tables["beats"] = Table(writer, len(log.BEAT_FIELDS), 32)
            tables["heard"] = Table(writer, len(log.HEARD_FIELDS), 32)
            self.tracks["ip"].beats = self._beats
        if self._frames:
            tables["posture"] = Table(writer, len(rules.POSTURE_FIELDS), 2)

    def _make_detectors(self) -> None:
        gains = (self._calibration or {}).get("gains", {})
        for name, track in self.tracks.items():
            if name + ".breaths" in self._tables:
                breaths, trend, alarms = [self._tables[name + "." + each[0]] for each in _RESULTS]
                after_s = self._config["alarm_after_s"]
                track.detector = BreathChannel(
                    track.rate_hz,
                    after_s,
                    gains.get(name),
                    breaths,
                    trend,
                    alarms,
                    bool(track.beats),
                )
        if self._frames:
            mounting = self._config["sensors"]["lis3dh"]
            table = self._tables["posture"]
            self.posture = PostureTracker(mounting["head"], mounting["front"], table)

    def header(self) -> memoryview:
        """Return the block that describes this log, dated now."""
        streams = self._streams()
        for stream in streams:
            if stream["name"] in self._runs:
                stream["record"] = self._runs[stream["name"]].record
        fields: dict[str, Any] = {name: names for name, names, _ in _RESULTS}
        fields.update({"states": log.STATE_FIELDS, "gaps": log.GAP_FIELDS})
        fields.update({"clocks": log.CLOCK_FIELDS, "beats": log.BEAT_FIELDS})
        fields.update({"heard": log.HEARD_FIELDS, "posture": rules.POSTURE_FIELDS})
        return header_block(
            {
                "firmware": VERSION,
                "detector": rules.DETECTOR_VERSION,
                "platform": os.uname().machine,
                "start_utc": gmtime()[:6],
                "config": self._config,
                "calibration": self._calibration,
                "streams": streams,
                "beats": {"tick_hz": BEAT_TICK_HZ, "delay_us": BEAT_DELAY_US},
                "tables": {name: table.record for name, table in self._tables.items()},
                "fields": fields,
            }
        )

    def begin(self, due: "Any") -> None:
        """Take the tick that was due at `due` as time 0."""
        self._ticks = due

    def take(self, now: "Any") -> None:
        """Take what the batches hold. In a steady state only the sealing of a block allocates."""
        now_ms = self.time_ms = self.time_ms + ticks_diff(now, self._ticks)
        self._ticks = now
        if self._frames and self._frames[0].batch.count:
            self._take_frames()
        if self._belts:
            self._add_belts()
        posture = 0 if self.posture is None else self.posture.posture
        for track in self._signals:
            if track.batch.count:
                track.take(now_ms + ticks_diff(track.batch.time, now), posture)
        if self._beats is not None:
            self._take_beats(self._beats)

    def seal_if_due(self) -> None:
        due = self.time_ms - self.sealed_ms >= self._block_ms - _EARLY_MS
        if due or self._writer.used > self._writer.size:
            self.seal()

    def _take_beats(self, beats: Batch) -> None:
        row = self._beat_row
        ip = self.tracks["ip"]
        for at in range(0, beats.count, 3):
            row[0] = self.time_ms + ticks_diff(beats.samples[at], self._ticks)
            row[1] = beats.samples[at + 2]
            self._tables["beats"].add(row)
            row[0] = ip.index - ip.batch.count + beats.samples[at + 1] - 1
            self._tables["heard"].add(row)

    def _take_frames(self) -> None:
        x, y, z, movement = self._frames
        time_ms = max(self.time_ms + ticks_diff(x.batch.time, self._ticks), 0)
        for track in self._frames:
            after_gap = track.take(time_ms, 0)
        assert self.posture is not None
        if after_gap:
            self.posture.restart(x.index - x.batch.count)
        for at in range(x.batch.count):
            self.posture.process(
                x.batch.samples[at],
                y.batch.samples[at],
                z.batch.samples[at],
                movement.batch.samples[at],
            )

    def _add_belts(self) -> None:
        thorax, abdomen = self._belts
        first, second = self._weights
        total = self._sum
        total.count = thorax.count
        total.lost = thorax.lost
        total.time = thorax.time
        total.flags = (thorax.flags | abdomen.flags) & log.LEAD_OFF
        sums, upper, lower = total.samples, thorax.samples, abdomen.samples
        for at in range(thorax.count):
            sums[at] = weighted_sum(upper[at], lower[at], first, second)

    def note(self, kind: int, text: str, time_ms: int = -1) -> int:
        """Note something that happens now, or did then. Return the number of its block."""
        self._writer.note(self.time_ms if time_ms < 0 else time_ms, kind, text)
        return self._writer.sequence + 1

    def seal(self) -> None:
        """End the block and hand it to the sink."""
        for track in self._in_order:
            track.anchor()
        block = self._writer.seal(self.time_ms)
        self.sealed_ms = self.time_ms
        if self.sink and not self.sink(block):
            # The host cannot replay samples that it never got, so the signal path starts anew.
            self._make_detectors()
            for track in self._in_order:
                track.start_afresh(log.GAP_UNSENT)
        for track in self._in_order:
            track.restate()

    def end(self, reason: str) -> None:
        """Seal the last block, and let go of the sink."""
        for track in self._in_order:
            track.anchor()
            track.finish(self.time_ms)
        self._writer.note(self.time_ms, log.NOTE_END, reason)
        block = self._writer.seal(self.time_ms)
        sink, self.sink = self.sink, None
        if sink:
            sink(block)

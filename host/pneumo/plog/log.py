"""A log as the board wrote it: integer samples, rows and notes, and what is missing from it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pneumo.arrays import Ints
from pneumo.errors import InputError
from pneumo.plog import codec
from pneumo.plog.blocks import Block, Scan, scan
from pneumo.plog.header import Header, StreamInfo, parse_header
from pneumo.recording.display import Brief
from pneumo_shared import logformat

LARGEST_FILE = 1 << 30
# The firmware starts a new log after a week.
LONGEST_MS = 8 * 24 * 3600 * 1000
# It also writes a block at least this often, so a small file cannot describe a long time. The
# allowance is for a stream whose reader stalled.
_BLOCK_MS = 25_000
_ALLOWANCE_MS = 12 * 3600 * 1000
_FASTEST_CLOCK = 1.25


class Note(NamedTuple):
    time_ms: int
    kind: int
    text: str


class Segment(NamedTuple):
    """Samples with no gap and no restart among them."""

    first: int
    samples: Ints

    @property
    def end(self) -> int:
        return self.first + len(self.samples)


@dataclass(frozen=True, eq=False)
class Stream(Brief):
    """The rows are those of the log's tables that concern this stream, less that column."""

    info: StreamInfo
    segments: list[Segment]
    states: Ints  # index, flags, posture
    gaps: Ints  # index, length, cause
    clocks: Ints  # index, time_ms


@dataclass(frozen=True, eq=False)
class Log(Brief):
    """`lost_ms` are the spans of blocks that are missing. `end_reason` is None if it was cut."""

    header: Header
    streams: dict[str, Stream]
    tables: dict[str, Ints]
    notes: list[Note]
    end_ms: int
    end_reason: str | None
    lost_ms: list[tuple[int, int]]
    warnings: tuple[str, ...]


def read_log(path: str | PathLike[str]) -> Log:
    file = Path(path)
    try:
        if file.stat().st_size > LARGEST_FILE:
            raise InputError(f"it is larger than the limit of {LARGEST_FILE >> 20} MiB")
        return parse_log(file.read_bytes())
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def parse_log(data: bytes, *, excerpt: bool = False) -> Log:
    """An `excerpt` is a header and some later blocks, whose time its size does not limit."""
    found = scan(data)
    header = _only_header(data, found.blocks)
    blocks = _in_order(block for block in found.blocks if block.kind == logformat.DATA_BLOCK)
    end_ms = blocks[-1].time_ms if blocks else 0
    most_ms = _ALLOWANCE_MS + len(data) // logformat.HEAD_SIZE * _BLOCK_MS
    if end_ms > LONGEST_MS or (end_ms > most_ms and not excerpt):
        raise InputError(f"it claims to last {end_ms / 3.6e6:.0f} h, which no such log can")
    try:
        bodies = _record_bodies(data, blocks)
        padded = np.frombuffer(data + bytes(8), np.uint8)
        tables = {
            table.name: codec.decode_rows(padded, bodies[table.record], len(table.fields))
            for table in header.tables
        }
        streams = {}
        for info in header.streams:
            spans = bodies[info.record] if info.record else []
            heads = [codec.read_run_head(data, *span) for span in spans]
            streams[info.name] = _stream(info, heads, padded, tables, end_ms)
        notes = [_note(data, *span) for span in bodies[logformat.NOTE_RECORD]]
    except ValueError as error:
        raise InputError(f"its checksums hold, but {error}") from None
    end_reason = next((note.text for note in notes if note.kind == logformat.NOTE_END), None)
    lost_ms = _lost_spans(blocks)
    warnings = _warnings(found, lost_ms, end_ms, end_reason)
    if end_reason is None:
        cut_ms = found.cut_time_ms or end_ms
        lost_ms.append((end_ms, cut_ms if 0 <= cut_ms - end_ms <= _BLOCK_MS else end_ms))
    return Log(header, streams, tables, notes, end_ms, end_reason, lost_ms, warnings)


def _only_header(data: bytes, blocks: list[Block]) -> Header:
    if not data:
        raise InputError("the file is empty")
    if not blocks:
        cut = data.startswith(logformat.SYNC)
        raise InputError("its header is cut short or damaged" if cut else "it is not a pneumo log")
    payloads = {data[b.start : b.end] for b in blocks if b.kind == logformat.HEADER_BLOCK}
    if not payloads:
        raise InputError("every copy of its header is damaged or missing")
    if len(payloads) > 1:
        raise InputError("it holds several logs joined together; give each as a file of its own")
    return parse_header(payloads.pop())


def _in_order(blocks: Iterable[Block]) -> list[Block]:
    """Sort the blocks, and drop any that came twice."""
    return sorted({block.sequence: block for block in blocks}.values(), key=lambda b: b.sequence)


def _record_bodies(data: bytes, blocks: list[Block]) -> dict[int, list[codec.Span]]:
    bodies = defaultdict(list)
    time_ms = 0
    for block in blocks:
        if block.time_ms < time_ms:
            raise ValueError(f"time runs backwards at block {block.sequence}")
        time_ms = block.time_ms
        at = block.start
        while at < block.end:
            start = at + logformat.RECORD_HEAD_SIZE
            end = start + (data[at + 1] | data[at + 2] << 8)
            if end > block.end:
                raise ValueError(f"a record runs past the end of block {block.sequence}")
            bodies[data[at]].append((start, end))
            at = end
    return bodies


def _stream(
    info: StreamInfo,
    heads: list[codec.RunHead],
    data: codec.Bytes,
    tables: dict[str, Ints],
    end_ms: int,
) -> Stream:
    states, gaps, clocks = (
        np.delete(tables[name][tables[name][:, 1] == info.number], 1, axis=1)
        for name in ("states", "gaps", "clocks")
    )
    if any((np.diff(rows[:, 0]) < 0).any() for rows in (states, gaps, clocks)):
        raise ValueError(f"the rows of {info.name} are out of order")
    if heads and heads[-1].first + heads[-1].length > _most_samples(info, end_ms):
        raise ValueError(f"{info.name} has more samples than its time allows")
    if (clocks[:, 1] > end_ms + _BLOCK_MS).any():
        raise ValueError(f"the clock of {info.name} runs past the end of the log")
    restarts = set((gaps[:, 0] + gaps[:, 1]).tolist())
    firsts: list[int] = []
    offsets = []
    end = offset = 0
    for head in heads:
        if head.first < end:
            raise ValueError(f"samples of {info.name} overlap at {head.first}")
        if head.first > end or head.first in restarts or not firsts:
            firsts.append(head.first)
            offsets.append(offset)
        end = head.first + head.length
        offset += head.length
    pieces = np.split(codec.decode_runs(data, heads), offsets[1:])
    return Stream(info, list(map(Segment, firsts, pieces)), states, gaps, clocks)


def _most_samples(info: StreamInfo, end_ms: int) -> float:
    return (end_ms + _BLOCK_MS) / 1000 * info.rate_hz * _FASTEST_CLOCK


def _note(data: bytes, at: int, end: int) -> Note:
    time_ms, at = codec.read_varint(data, at, end)
    if at == end:
        raise ValueError("a note has no kind")
    return Note(time_ms, data[at], data[at + 1 : end].decode(errors="replace"))


def _lost_spans(blocks: list[Block]) -> list[tuple[int, int]]:
    """Bound each run of missing blocks by the times of the blocks on either side."""
    spans = []
    sequence = time_ms = 0
    for block in blocks:
        if block.sequence > sequence + 1:
            spans.append((time_ms, block.time_ms))
        sequence, time_ms = block.sequence, block.time_ms
    return spans


def _warnings(
    found: Scan, lost_ms: list[tuple[int, int]], end_ms: int, end_reason: str | None
) -> tuple[str, ...]:
    warnings = []
    if lost_ms:
        fate = "damaged" if found.damaged_bytes else "missing"
        more = f", and in {len(lost_ms) - 1} more places" if len(lost_ms) > 1 else ""
        warnings.append(f"blocks of the log are {fate} after {lost_ms[0][0] / 1000:.0f} s{more}")
    elif found.damaged_bytes or (found.tail_bytes and end_reason is not None):
        count = found.damaged_bytes + found.tail_bytes
        warnings.append(f"{count} damaged bytes of the log were passed over; they held no samples")
    if end_reason is None:
        cause = (
            "its last block is damaged or incomplete" if found.tail_bytes else "it was not closed"
        )
        warnings.append(f"the log is cut short at {end_ms / 1000:.0f} s: {cause}")
    return tuple(warnings)

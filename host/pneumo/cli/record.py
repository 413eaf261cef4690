"""`pneumo record`."""

import itertools
import math
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pneumo.cli.common import Force, Port, warn
from pneumo.cli.marking import HINT, Marker, keyboard
from pneumo.errors import InputError
from pneumo.files import check_output
from pneumo.protocols import PROTOCOLS, steps_of

if TYPE_CHECKING:
    from pneumo.board.console import Console
    from pneumo.board.streaming import LiveLog


def record(
    out: Annotated[Path, typer.Option(help="The .plog to write.")],
    port: Port = None,
    minutes: Annotated[float | None, typer.Option(min=0, help="Stop after so long.")] = None,
    seconds: Annotated[float | None, typer.Option(min=0, help="Stop after so long.")] = None,
    protocol: Annotated[
        str | None, typer.Option(help=f"Guide the subject: {', '.join(PROTOCOLS)}.")
    ] = None,
    ecg: Annotated[
        bool | None, typer.Option(help="Include the MAX30001's raw ECG. By default only over USB.")
    ] = None,
    force: Force = False,
) -> None:
    """Record a log on this computer. A key puts a mark; Ctrl-C ends it, with a good file."""
    from pneumo.board.reaching import open_console

    if protocol is not None:
        steps_of(protocol)  # Refuses an unknown one before the board is opened.
    if out.suffix.lower() != ".plog":
        raise InputError(f"{out} must end in .plog; pneumo convert makes other formats from that")
    if out.is_file() and out.stat().st_size and not force:
        raise InputError(
            f"{out} exists already, and a recording is never overwritten without --force"
        )
    check_output(out, force=force)
    limit_s = math.inf if minutes is seconds is None else 60 * (minutes or 0) + (seconds or 0)
    with open_console(port) as board:
        board.on_link = lambda news: warn([news])
        board.attach()
        _relay_notices(board)
        # Switching the ECG on leaves a gap in the board's own log, which the radio must not cost.
        options = "ecg" if ecg or (ecg is None and not board.wireless) else ""
        out.parent.mkdir(parents=True, exist_ok=True)
        with _stop_request() as stop, keyboard() as keys:
            sitting = _Sitting(board, Marker(board, keys), protocol, limit_s, stop)
            path = out
            while sitting.record(path, options):
                names = (out.with_stem(f"{out.stem}-{number}") for number in itertools.count(2))
                path = next(name for name in names if not name.exists())
                warn([f"the board was reset or too long away, so the rest goes to {path}"])


def _relay_notices(board: "Console") -> None:
    """Print what the board warns of now, and from then on its news."""
    last = f"warning: {board.warning}"
    warn([board.warning] if board.warning else [])

    def relay(line: str) -> None:
        nonlocal last
        notice = line[2:]
        if notice.startswith("warning: "):
            if notice == last:  # The board repeats its warning to a new listener.
                return
            last = notice
        if notice in ("alarm: none", "warning: none"):
            print(f"The board's {notice.removesuffix(': none')} has ended.", file=sys.stderr)
        else:
            warn([notice.removeprefix("warning: ")])

    board.on_notice = relay


class _Sitting:
    """The time limit and the protocol run on from one file to the next."""

    def __init__(
        self,
        board: "Console",
        marker: Marker,
        protocol: str | None,
        limit_s: float,
        stop: threading.Event,
    ) -> None:
        from pneumo.board.guiding import Guide

        self._board = board
        self._marker = marker
        self._guide = Guide(PROTOCOLS[protocol], marker.mark) if protocol else None
        self._limit_s = limit_s
        self._stop = stop
        self._before_s = 0.0

    def record(self, path: Path, options: str) -> bool:
        """Write one file, and return whether the board ended its log before the time."""
        from pneumo.board.streaming import live_log
        from pneumo.plog import read_log

        try:
            # Unbuffered, so that the file holds every block however the program ends.
            with (
                path.open("wb" if path.exists() else "xb", buffering=0) as file,
                live_log(self._board, options, file.write) as live,
            ):
                hint = f" {HINT}." if sys.stdin and sys.stdin.isatty() else ""
                print(f"Recording to {path}; Ctrl-C ends it.{hint}", flush=True)
                self._follow(live)
                cut_off = live.ended
        finally:
            if path.is_file() and not path.stat().st_size:
                path.unlink()
        if not live.begun:
            raise InputError("the recording was ended before the board had sent anything")
        log = read_log(path)
        warn(log.warnings)
        print(f"Saved {log.end_ms / 1000:.0f} s to {path}.")
        self._before_s += live.time_s
        return cut_off and not self._stop.is_set()

    def _follow(self, live: "LiveLog") -> None:
        from rich.live import Live
        from rich.text import Text

        guide = self._guide
        with Live(auto_refresh=False, transient=True) as view:
            while not (self._stop.is_set() or live.ended or (guide and guide.finished)):
                live.wait(0.08)
                for mark in self._marker.mark_keys():
                    view.console.print(Text(f"{live.now_s:.0f} s: marked {mark}"))
                if not live.begun or not self._board.connected or live.ended:
                    view.update(Text("waiting for the board"), refresh=True)
                    continue
                if self._before_s + live.time_s >= self._limit_s:
                    return
                now_s = self._before_s + live.now_s
                if guide and (step := guide.advance(now_s)):
                    view.console.print(Text(f"{step.mark}: {step.instruction}"))
                pacer = guide.pacer(now_s) if guide else ""
                view.update(Text(f"{live.time_s:5.0f} s   {pacer}"), refresh=True)


@contextmanager
def _stop_request() -> Iterator[threading.Event]:
    """Turn Ctrl-C into a flag, so that it never lands in the middle of a block."""
    stop = threading.Event()
    signals = (signal.SIGINT, signal.SIGTERM)
    before = [signal.signal(number, lambda *_: stop.set()) for number in signals]
    try:
        yield stop
    finally:
        for number, handler in zip(signals, before, strict=True):
            signal.signal(number, handler)

"""Run the virtual board to the end of a source, as fast as it will go."""

import select
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pneumo.errors import BoardError
from pneumo.recording import Recording
from pneumo.sim.faults import Fault
from pneumo.sim.plan import make_plan
from pneumo.sim.process import running_board
from pneumo.sim.result import Run, read_run
from pneumo.sim.setup import Setup
from pneumo.sim.sources import what_to_play

# The MAX30001's impedance comes this late, by its rate; then the firmware needs one more pass.
_CHANNEL_DELAY_S = {32: 0.4181, 64: 0.1974}
_LAST_PASS_S = 1 / 16
# The board reports each time that this much virtual time has passed.
_PROGRESS_S = 20.0
_PATIENCE_S = 120.0
_FULL_BYTES = 64 * 1024


def simulate(
    source: Recording | None = None,
    *,
    minutes: float | None = None,
    console: Sequence[tuple[float, bytes | str]] = (),
    from_power_on: bool = False,
    heap_every_s: float = 60.0,
    check: bool = True,
    progress: Callable[[float], None] = lambda share: None,
    **options: Any,
) -> Run:
    """Play a source, by default the synthetic subject, into the chips while the firmware records.

    `options` are the fields of `Setup`. `console` is typed in, each piece at its time. Time 0 is
    when the firmware opens its first log, or with `from_power_on` when the board starts. With
    `check`, a run that goes wrong raises BoardError; without, `Run.ending` tells.
    """
    setup = Setup(**options)
    source, duration_s = what_to_play(source, setup, minutes)
    with TemporaryDirectory(prefix="pneumo-") as scratch:
        plan = make_plan(source, setup, Path(scratch), duration_s=duration_s)
        if minutes and minutes * 60 > duration_s + 1:
            plan.warnings.append(f"the source ends after {duration_s / 60:.1f} minutes")
        plan.warnings += [
            f"the fault {fault.kind} at {fault.at_s:g} s comes after the source has ended"
            for fault in map(Fault.parse, setup.faults)
            if fault.at_s and fault.at_s > duration_s
        ]
        rate_hz = plan.config["sensors"].get("max30001", {}).get("rate_hz")
        typed = [(at_s, t.encode() if isinstance(t, str) else t) for at_s, t in console]
        plan.save(
            speed=0,
            duration_ns=round((duration_s + _CHANNEL_DELAY_S.get(rate_hz, 0) + _LAST_PASS_S) * 1e9),
            from_power_on=from_power_on,
            heap_every_ns=round(heap_every_s * 1e9),
            console=[(round(t * 1e9), data.hex()) for t, data in sorted(typed, key=lambda e: e[0])],
        )
        with running_board(plan.folder) as board:
            _wait_for(board, lambda count: progress(min(1.0, count * _PROGRESS_S / duration_s)))
        run = read_run(plan)
    if check:
        check_ending(run, needs_log=not from_power_on)
    return replace(run, warnings=(*run.warnings, *_mishaps(run)))


def run_script(script: str, source: Recording | None = None, **options: Any) -> Run:
    """Run MicroPython code in place of main.py, until it returns or the source ends."""
    files = {"boot.py": "", "main.py": script, **options.pop("files", {})}
    if source is None:
        options.setdefault("minutes", 1.0)
    return simulate(source, files=files, **{"from_power_on": True, **options})


def _wait_for(board: "subprocess.Popen[bytes]", progress: Callable[[int], None]) -> None:
    pipes: list[Any] = [board.stderr, board.stdout]
    said = b""
    while not said.endswith(b"finished\n"):
        ready, _, _ = select.select(pipes, [], [], _PATIENCE_S)
        if not ready:
            raise BoardError("the firmware hangs in a loop that never sleeps or looks at the time")
        news = ready[0].read(4096)
        if not news:
            raise died(said + pipes[0].read())
        said += news
        progress(said.count(b"progress\n"))


def died(said: bytes) -> BoardError:
    lines = [line.strip() for line in said.decode(errors="replace").splitlines()]
    words = " | ".join([line for line in lines if line != "progress"][-6:])
    return BoardError(f"MicroPython stopped unexpectedly: {words or 'it gave no reason'}")


def check_ending(run: Run, *, needs_log: bool) -> None:
    at = f"at {run.duration_s:.2f} s"
    if run.ending == "violation":
        raise BoardError(f"the firmware broke a chip's rules {at}: {run.detail}")
    if run.ending == "unprepared":
        raise BoardError(f"the files could not be put on the flash: {run.detail}")
    if run.ending == "crashed":
        raise BoardError(f"the firmware crashed {at}: {run.last_words}")
    if run.ending == "ignored_end":
        raise BoardError(f"the firmware did not stop when interrupted: {run.last_words}")
    if needs_log and not run.new_logs:
        raise BoardError(f"the firmware opened no log; its console said: {run.last_words}")


def _mishaps(run: Run) -> list[str]:
    mishaps = [f"the board restarted at {t:.1f} s ({cause})" for t, cause in run.resets]
    if run.ending == "power_cut":
        mishaps.append(f"the power was cut at {run.duration_s:.1f} s")
    if run.flash_free_bytes < _FULL_BYTES and "full" in run.console:
        mishaps.append(
            f"the flash became full, so the log ends after {run.flash_last_write_s / 60:.1f} min; "
            "for a longer log choose a board with more flash, or an SD card"
        )
    return mishaps

"""A session in the lab with no hardware: a subject, the virtual board, marks and a spirometer."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pneumo.errors import InputError
from pneumo.files import check_output, head_of
from pneumo.formats import annotations, writers
from pneumo.sim.result import Run
from pneumo.sim.running import simulate
from pneumo.sim.sources import check_minutes, signals_of, sleeper
from pneumo.synthetic import Subject, protocol_subject
from pneumo.synthetic.spirometer import spirometer

_ROLES = ("ip", "ecg", "thorax", "abdomen", "accel")
_LONGEST_MINUTES = 24 * 60
_FIRST_ROWS = f"time_s,flow,{annotations.NOTE_COLUMN}", f",{annotations.SYNTHETIC}"


def choose_subject(protocol: str | None, minutes: float | None, seed: int) -> Subject:
    """Return a subject who follows the protocol, or else sleeps. All seeds share one body."""
    check_minutes(minutes, _LONGEST_MINUTES)
    if protocol is not None:
        return protocol_subject(protocol, seed=seed % 2**32)
    return sleeper(minutes, seed)


def rehearse(subject: Subject, **options: Any) -> Run:
    """Record a subject, and type each mark at its time. `options` are those of `simulate`."""
    source = signals_of(subject, _ROLES)
    typed = [(mark.time_s, f"mark {mark.label}\r\n") for mark in source.marks]
    return simulate(source, console=typed, **options)


def check_spirometer_file(path: Path, inputs: Iterable[Path] = (), *, force: bool = False) -> None:
    """Refuse to replace any file but a synthetic spirometer's, which can be made again."""
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path}: the spirometer's file must end in .csv")
    check_output(path, inputs, _is_synthetic, force=force)


def write_spirometer_file(subject: Subject, end_s: float, path: Path) -> None:
    """The path must have passed `check_spirometer_file`."""
    writers.write(spirometer(subject, end_s), path, force=True)


def _is_synthetic(path: Path) -> bool:
    rows = head_of(path, 200).decode(errors="replace").splitlines()
    return len(rows) > 1 and rows[0] == _FIRST_ROWS[0] and rows[1].endswith(_FIRST_ROWS[1])

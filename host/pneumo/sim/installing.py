"""What goes on a new virtual board's flash, and whether a log will fit beside it."""

import json
import math
import subprocess
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from pneumo.board.capacity import log_bytes_per_s
from pneumo.board.compiling import architecture, compile_library, why_not_compiled
from pneumo.board.firmware import firmware_sources
from pneumo.errors import BoardError, InputError
from pneumo.sim.process import micropython_command
from pneumo.sim.setup import Setup
from pneumo_shared import calibration
from pneumo_shared.boards import BOARDS

# A noisy signal packs less well than the synthetic subject.
_MARGIN = 1.3
_SECTOR_KIB = 4
_SPARE_KIB = 100


def firmware_for(setup: Setup, config: dict[str, Any], duration_s: float) -> dict[str, bytes]:
    """Return the firmware's files: its source, or compiled where the log needs the room."""
    files = firmware_sources()
    wanted = not fits(config, files, duration_s) if setup.compiled is None else setup.compiled
    if not wanted:
        return files
    mpy = _mpy_version()
    reason, arch = why_not_compiled(mpy), architecture(mpy)
    if reason is None and arch:
        return compile_library(files, arch)
    if setup.compiled:
        raise BoardError(f"the firmware cannot be compiled: {reason}")
    return files


def settings_for(
    setup: Setup, config: dict[str, Any], warn: Callable[[str], None]
) -> dict[str, bytes]:
    files = {"config.json": json.dumps(config).encode()}
    fixed = setup.calibration
    if fixed is None:
        return files
    if not isinstance(fixed, Mapping):
        from pneumo.calibration.board import to_device

        fixed, warnings = to_device(fixed, config)
        for warning in warnings:
            warn(warning)
    try:
        calibration.validate(fixed)
    except ValueError as error:
        raise InputError(f"the device calibration cannot be used: {error}") from None
    return files | {"calibration.json": json.dumps(fixed).encode()}


def fits(config: dict[str, Any], files: Mapping[str, bytes], duration_s: float) -> bool:
    bytes_per_s = _MARGIN * log_bytes_per_s(config)
    sectors = sum(math.ceil(len(content) / 1024 / _SECTOR_KIB) for content in files.values())
    room_kib: int = BOARDS[config["board"]]["flash_kib"] - sectors * _SECTOR_KIB - _SPARE_KIB
    return config["storage"] == "sd" or bytes_per_s * duration_s / 1024 <= room_kib


@cache
def _mpy_version() -> int:
    ask = [*micropython_command(), "-c", "import sys; print(sys.implementation._mpy)"]
    answer = subprocess.run(ask, capture_output=True, text=True, check=False).stdout.strip()
    return int(answer) if answer.isdigit() else 0

"""Installing the firmware, a config and a calibration on a board."""

import hashlib
import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pneumo.board import compiling
from pneumo.board.capacity import log_bytes_per_s
from pneumo.board.console import UsbConsole
from pneumo.board.firmware import firmware_sources
from pneumo.board.labels import labelled
from pneumo.board.ports import INSTALL_MICROPYTHON, Connection, failures_named
from pneumo.board.repl import Repl
from pneumo.errors import BoardError, InputError
from pneumo_shared import calibration as calibration_rules
from pneumo_shared import config as rules
from pneumo_shared import protocol
from pneumo_shared.boards import BOARDS
from pneumo_shared.pins import profile_for

_OLDEST = (1, 25)
_OLDEST_WITH_COUNTER = (1, 26)
_ADVISED = (1, 26, 1)
_NIGHT_H = 8
# The firmware ends a log this far short of a full flash.
_RESERVE_BYTES = 24 * 1024
_BOOT = "/boot.py"
_MAIN = "/main.py"
_SCRIPTS = (_BOOT, _MAIN)
_PACKAGES = ("/lib/pneumo_fw", "/lib/pneumo_shared")
_SCRATCH = "/incoming.tmp"

Json = dict[str, Any]


@dataclass(frozen=True)
class Request:
    """`calibrate` turns the board's final config into a fixed-point calibration and warnings."""

    config: Json | None = None
    sensors: Sequence[str] = ()
    calibrate: Callable[[Json], tuple[Json, list[str]]] | None = None
    remove_calibration: bool = False
    erase_logs: bool = False
    as_source: bool = False
    board: str | None = None


@dataclass(frozen=True)
class Target:
    version: tuple[int, ...]
    profile: str
    machine: str
    mpy: int


@dataclass(frozen=True)
class Outcome:
    target: Target
    config: Json
    copied: int
    unchanged: int
    notes: list[str]


def flash(
    connection: Connection, request: Request, progress: Callable[[int, int], None]
) -> Outcome:
    """Bring the board up to date and restart it. Nothing changes until all checks have passed."""
    console = UsbConsole(connection)
    with suppress(BoardError):  # Firmware that is broken must still be replaceable.
        console.attach(start=False)  # A running log gets its date before it is closed.
    repl = Repl(connection)
    try:
        target = _identify(repl)
        stored = _stored_config(repl) if request.config is None else None
        raw = _choose_config(stored or request.config or {}, request, target)
        config = _check_config(raw, target, paired=bool(repl.hash_of(protocol.KEY_PATH)))
        notes = _advice(target)
        files = _firmware(target, request.as_source, notes)
        files[protocol.CONFIG_PATH] = json.dumps(raw, indent=2).encode() + b"\n"
        if request.calibrate:
            calibration, warnings = request.calibrate(config)
            files[protocol.CALIBRATION_PATH] = json.dumps(calibration).encode()
            notes += warnings
        elif not request.remove_calibration:
            _check_calibration_still_fits(repl, config, target)
    except BaseException:  # Also Ctrl-C: nothing has changed, so the board records again.
        console.abort_and_restart()
        raise
    if raw == stored:
        del files[protocol.CONFIG_PATH]
    doomed = [protocol.CALIBRATION_PATH] if request.remove_calibration else []
    try:
        with failures_named(connection.port):
            doomed += repl.value(f"walk({protocol.FLASH_LOGS!r})") if request.erase_logs else []
            notes += _set_aside_foreign_scripts(repl)
            copied = _install(repl, files, doomed, progress)
            notes += _short_of_a_night(repl, config)
            repl.set_clock()
    except (BoardError, KeyboardInterrupt) as error:
        raise BoardError(
            f"{str(error) or 'interrupted'}. The update is unfinished, so the board may not record "
            "until the same pneumo flash has run to its end"
            + ("" if request.erase_logs else "; its logs are safe")
        ) from None
    console.restart_from_repl()
    console.attach()
    return Outcome(target, config, copied, len(files) - copied, notes)


def _identify(repl: Repl) -> Target:
    name, version, platform, machine, mpy = repl.value(
        "(sys.implementation.name, tuple(sys.implementation.version[:3]), sys.platform, "
        "getattr(sys.implementation, '_machine', ''), getattr(sys.implementation, '_mpy', 0))"
    )
    if name != "micropython" or version < _OLDEST:
        raise BoardError(
            f"the board runs {name} {'.'.join(map(str, version))}; {INSTALL_MICROPYTHON}"
        )
    if not mpy >> 10:
        raise BoardError(f"this MicroPython for {machine} runs no native code, which pneumo needs")
    profile = profile_for(platform, machine)
    if profile is None:
        chips = ", ".join(sorted({board["chip"] for board in BOARDS.values()}))
        raise BoardError(f"this is a {machine}, and pneumo runs only on these chips: {chips}")
    return Target(version, profile, machine, mpy)


def _advice(target: Target) -> list[str]:
    if target.version >= _ADVISED or target.profile == "esp32":  # That has no USB of its own.
        return []
    return [
        "MicroPython before 1.26.1 can hang when USB is unplugged from a board on a battery; "
        "pneumo guards against that, but 1.26.1 or later is advised"
    ]


def _short_of_a_night(repl: Repl, config: Json) -> list[str]:
    if config["storage"] != "flash" or not config["sensors"]:
        return []
    block_bytes, _, _, free_blocks = repl.value("os.statvfs('/')[:4]")
    hours = max(block_bytes * free_blocks - _RESERVE_BYTES, 0) / log_bytes_per_s(config) / 3600
    if hours >= _NIGHT_H:
        return []
    return [
        f"the flash of this {config['board']} has room for about {hours:.1f} h of these sensors, "
        "which is less than a night; delete old logs, or use an SD card or a board with more flash"
    ]


def _stored_config(repl: Repl) -> Json | None:
    if not repl.hash_of(protocol.CONFIG_PATH):
        return None
    try:
        stored = json.loads(b"".join(repl.read(protocol.CONFIG_PATH)))
    except ValueError:
        stored = None
    if not isinstance(stored, dict):
        raise InputError("the board's config.json is not a JSON object; replace it with --config")
    return stored


def _choose_config(given: Json, request: Request, target: Target) -> Json:
    raw = {"version": 1, "board": target.profile, **given}
    if request.board:
        raw["board"] = request.board
    sensors = raw.setdefault("sensors", {"max30001": {}})
    if request.sensors:
        known = sensors if isinstance(sensors, dict) else {}
        raw["sensors"] = {name: known.get(name, {}) for name in request.sensors}
    return labelled(raw, target.machine)


def _check_config(raw: Json, target: Target, *, paired: bool) -> Json:
    config, problems = rules.resolve(raw, target.profile, target.machine, paired)
    # An image may serve other boards with its chip, as the Pico's serves the HealthyPi.
    wanted, found = BOARDS[config["board"]], BOARDS[target.profile]
    if any(wanted.get(key) != found.get(key) for key in ("chip", "radio")):
        raise InputError(
            f'the config is for "{config["board"]}", but this is a {target.machine}; '
            f'set "board": "{target.profile}"'
        )
    if problems:
        raise InputError(f"the config for the board: {'; '.join(problems)}")
    counts_in_pcnt = (
        "oscillator" in config["sensors"] and BOARDS[config["board"]]["port"] == "esp32"
    )
    if counts_in_pcnt and target.version < _OLDEST_WITH_COUNTER:
        raise BoardError("the oscillator on an ESP32 needs MicroPython 1.26 or later")
    return config


def _check_calibration_still_fits(repl: Repl, config: Json, target: Target) -> None:
    if not repl.hash_of(protocol.CALIBRATION_PATH):
        return
    try:
        calibration = json.loads(b"".join(repl.read(protocol.CALIBRATION_PATH)))
        calibration_rules.validate(calibration)
        before = rules.resolve(_stored_config(repl) or {}, target.profile)[0]
    except (ValueError, InputError):  # The board does not use it either.
        return
    if not rules.keeps_scale(calibration, before, config):
        raise InputError(
            "the new config changes the scale that the board's calibration was made for; "
            "give --calibration again, or --remove-calibration"
        )


def _firmware(target: Target, as_source: bool, notes: list[str]) -> dict[str, bytes]:
    reason = None if as_source else compiling.why_not_compiled(target.mpy)
    if reason:
        notes.append(f"the firmware went on as source, because {reason}")
    arch = None if as_source or reason else compiling.architecture(target.mpy)
    files = compiling.compile_library(firmware_sources(), arch) if arch else firmware_sources()
    return {f"/{place}": data for place, data in files.items()}


def _set_aside_foreign_scripts(repl: Repl) -> list[str]:
    notes = []
    for path in _SCRIPTS:
        if repl.hash_of(path) and b"pneumo" not in b"".join(repl.read(path)):
            spare = f"{path}.old"
            while repl.hash_of(spare):
                spare += ".old"
            repl.run(f"os.rename({path!r}, {spare!r})")
            notes.append(f"the board's own {path} was kept as {spare}")
    return notes


def _install(
    repl: Repl, files: dict[str, bytes], doomed: list[str], progress: Callable[[int, int], None]
) -> int:
    """Copy what differs, and return how many files that was.

    main.py is taken away first and comes back last, so that half an update never runs. Before the
    library is touched, boot.py is in place, which keeps an armed watchdog fed without it.
    """
    wanted = {path: hashlib.sha256(data).hexdigest() for path, data in files.items()}
    present = repl.value(f"{{path: sha(path) for path in {list(files)!r}}}", patience=10)
    changed = [path for path in files if present[path] != wanted[path]]
    # A .py is imported in preference to a .mpy, so neither may outlive the other's arrival.
    twins = {path.rpartition(".")[0] + end for path in files for end in (".py", ".mpy")}
    stale = [
        path
        for path in repl.value("walk('/lib')")
        if path not in files and (path in twins or path.rpartition("/")[0].startswith(_PACKAGES))
    ]
    if stale or any(path.startswith("/lib/") for path in changed):
        stale.insert(0, _MAIN)
        changed = [*(path for path in changed if path != _MAIN), _MAIN]
    if protocol.CALIBRATION_PATH in changed:  # The old one must never meet the new config.
        stale.append(protocol.CALIBRATION_PATH)
    if _BOOT in changed:
        _copy(repl, _BOOT, files[_BOOT])
    for path in [*stale, *doomed]:
        repl.run(f"try:\n os.stat({path!r})\nexcept OSError:\n pass\nelse:\n os.remove({path!r})")
    for done, path in enumerate(changed):
        progress(done, len(changed))
        if path != _BOOT:
            _copy(repl, path, files[path])
    progress(len(changed), len(changed))
    return len(changed)


def _copy(repl: Repl, path: str, data: bytes) -> None:
    repl.write(_SCRATCH, data)
    if repl.hash_of(_SCRATCH) != hashlib.sha256(data).hexdigest():
        raise BoardError(f"{path} arrived damaged; check the cable")
    repl.run(f"make_folders({path!r})\nos.rename({_SCRATCH!r}, {path!r})")

"""Reading and writing the config and the calibration on the board's flash."""

import json
import os
import sys

from micropython import const

from pneumo_shared import calibration
from pneumo_shared.boards import BOARDS
from pneumo_shared.config import resolve
from pneumo_shared.pins import profile_for
from pneumo_shared.protocol import CALIBRATION_PATH, CONFIG_PATH, KEY_PATH

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_BOM = const(b"\xef\xbb\xbf")


def resolve_here(raw: "Any") -> "tuple[dict[str, Any], list[str]]":
    """Resolve a config for the chip that this runs on. If no profile fits it, drive no pin."""
    machine = getattr(sys.implementation, "_machine", "")
    board = profile_for(sys.platform, machine)
    problem = "there is no profile for the chip of " + machine
    if board:
        config, problems = resolve(raw, board, machine, KEY_PATH[1:] in os.listdir("/"))
        wanted, found = BOARDS[config["board"]], BOARDS[board]
        # An RP2040 and an RP2350 have the same pins.
        if wanted["chip"] == found["chip"] or wanted["port"] == found["port"] == "rp2":
            return config, problems
        problem = "board cannot be %s on a %s" % (config["board"], machine)
    idle = {"board": board or "esp32", "sensors": {}, "pins": {"led": None, "alarm": None}}
    return resolve(idle)[0], [problem]


def read_json(path: str) -> "Any":
    """Return the file's value, or None if there is no file. Raise ValueError for bad JSON."""
    try:
        with open(path, "rb") as file:
            data = file.read()
    except OSError:
        return None
    try:
        return json.loads(data[len(_BOM) :] if data.startswith(_BOM) else data)
    except ValueError:
        raise ValueError(path + " is not valid JSON in UTF-8")


def load_config() -> "tuple[dict[str, Any], list[str]]":
    """Return a usable config, and what was wrong with the stored one."""
    try:
        raw = read_json(CONFIG_PATH)
    except ValueError as error:
        # Nothing says what is wired to the person, so no sensor may drive anything.
        return resolve_here({"sensors": {}})[0], [str(error)]
    return resolve_here({} if raw is None else raw)


def save(path: str, text: str) -> None:
    """Replace a file in one step, so that a power cut leaves the old one or the new."""
    scratch = path + ".tmp"
    with open(scratch, "w") as file:
        file.write(text)
    os.rename(scratch, path)


def load_calibration() -> "tuple[dict[str, Any] | None, list[str]]":
    try:
        stored = read_json(CALIBRATION_PATH)
        if stored is not None:
            calibration.validate(stored)
    except ValueError as error:
        return None, [str(error)]
    return stored, []

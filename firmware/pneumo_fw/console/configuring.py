"""The commands that read and change the stored config and key. They load the config's rules."""

import json
import os

from micropython import const

from pneumo_fw import settings
from pneumo_shared.config import keeps_scale
from pneumo_shared.protocol import CONFIG_PATH, KEY_PATH

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from pneumo_fw.console.view import View

    Reply = Iterator[str]


def _stored_config() -> "dict[str, Any]":
    raw = settings.read_json(CONFIG_PATH)
    return raw if isinstance(raw, dict) else {}


def _flatten(value: "Any", name: str) -> "list[tuple[str, Any]]":
    if not isinstance(value, dict) or not value:
        return [(name, value)]
    prefix = name + "." if name else ""
    return [pair for key in sorted(value) for pair in _flatten(value[key], prefix + key)]


def get(view: "View", key: str) -> "Reply":
    pairs = _flatten(settings.resolve_here(_stored_config())[0], "")
    pairs = [pair for pair in pairs if not key or (pair[0] + ".").startswith(key + ".")]
    if not pairs:
        raise ValueError("there is no setting " + key)
    for name, value in pairs:
        yield "%s: %s" % (name, json.dumps(value))


def change(view: "View", argument: str) -> "Reply":
    key, _, text = argument.partition(" ")
    if not text:
        raise ValueError("set needs a key and a value, as in: set alarm_after_s 15")
    try:
        value = json.loads(text)
    except ValueError:
        value = text.strip()
    store(view, {key: value})
    yield "saved; type restart to apply it"


def store(view: "View", changes: "dict[str, Any]") -> None:
    raw = _stored_config()
    raw.setdefault("sensors", {name: {} for name in view.config["sensors"]})
    for key, value in changes.items():
        path = key.split(".")
        section = raw
        for name in path[:-1]:
            section = section.setdefault(name, {})
            if not isinstance(section, dict):
                raise ValueError("there is no setting " + key)
        section[path[-1]] = value
        if value is None and path[0] != "pins":
            del section[path[-1]]
    config, problems = settings.resolve_here(raw)
    if problems:
        raise ValueError("; ".join(problems))
    calibration = settings.load_calibration()[0]
    if calibration and not keeps_scale(calibration, view.config, config):
        raise ValueError("that would void the calibration; run pneumo flash --remove-calibration")
    settings.save(CONFIG_PATH, json.dumps(raw))


def pair(view: "View", argument: str) -> "Reply":
    """Store or remove the key. The restart drops whoever was let in with the old one."""
    if not view.wired:
        raise ValueError("pair needs USB")
    words = argument.split()
    if words == ["off"]:
        if KEY_PATH[1:] in os.listdir("/"):
            os.remove(KEY_PATH)
    else:
        _check_pairing(view, words)
        settings.save(KEY_PATH, " ".join(words))
    yield "restarting"
    view.restart()


def _check_pairing(view: "View", words: "list[str]") -> None:
    from pneumo_shared.radio import KEY_BYTES, is_name

    key = words[1] if len(words) == 2 and is_name(words[0]) else ""
    if len(key) != 2 * KEY_BYTES or key.strip("0123456789abcdef"):
        raise ValueError("usage: pair NAME KEY, or pair off; pneumo pair types these for you")
    try:
        __import__("bluetooth")
    except ImportError:
        raise ValueError("this board has no Bluetooth, or its MicroPython was built without")
    if _stored_config().get("sleep") == "light":
        raise ValueError("Bluetooth cannot be used with light sleep; type set sleep off first")

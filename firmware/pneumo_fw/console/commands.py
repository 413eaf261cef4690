"""The console's commands. Each is a generator of reply lines, and raises ValueError to refuse."""

import sys

from micropython import const

from pneumo_fw import heap

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from pneumo_fw.console.view import View

    Reply = Iterator[str]

_LABEL_LIMIT = const(120)


def interpret(view: "View", line: bytes) -> "Reply":
    """Return the reply to a line, not yet begun, or raise ValueError."""
    try:
        text = line.replace(b"\t", b" ").decode().strip()
    except UnicodeError:
        raise ValueError("the line is not UTF-8 text")
    if min(text.encode()) < 32:  # In bytes, as MicroPython keeps each letter taken from a str.
        raise ValueError("the line holds control characters")
    word, _, rest = text.partition(" ")
    if word.lower() not in COMMANDS:
        raise ValueError("unknown command %s; type help" % word[:20])
    command = COMMANDS[word.lower()]
    if isinstance(command, str):
        return _load_and_run(command, view, rest.strip())
    return command(view, rest.strip())


def _load_and_run(command: str, view: "View", argument: str) -> "Reply":
    """Load a module each tick, so that the FIFOs are drained in between."""
    home, name = command.split(".")
    rules = ("pneumo_shared.pins", "pneumo_shared.config") if home == "configuring" else ()
    for path in rules + ("pneumo_fw.console." + home,):
        module = sys.modules.get(path)
        if module is None:
            module = __import__(path, None, None, (name,))
            yield ""
    try:
        yield from getattr(module, name)(view, argument)
    finally:
        if view.streaming():  # An idle console unloads them, but a stream keeps it busy.
            heap.unload()


def ping(view: "View", word: str) -> "Reply":
    yield "pong " + word


def start(view: "View", _: str) -> "Reply":
    yield "recording: " + view.start()


def stop(view: "View", _: str) -> "Reply":
    view.stop()
    yield "recording: no"


def flush(view: "View", _: str) -> "Reply":
    yield "recording: " + (view.flush() or "no")


def mark(view: "View", label: str) -> "Reply":
    if not 0 < len(label.encode()) <= _LABEL_LIMIT:
        raise ValueError("mark needs a label of 1 to %d bytes" % _LABEL_LIMIT)
    view.mark(label)
    yield "marked: " + label


def mark_once(view: "View", argument: str) -> "Reply":
    """For a host that lost the link, and cannot know whether its mark had arrived."""
    tag, _, label = argument.partition(" ")
    reply = "marked: " + label
    if tag != view.last_tag:
        reply = next(mark(view, label))
        view.last_tag = tag
    yield reply


def restart(view: "View", _: str) -> "Reply":
    yield "restarting"
    view.restart()


def stream(view: "View", argument: str) -> "Reply":
    words = argument.lower().split()
    if len(words) == 3 and words[0] == "resume" and words[1].isdigit() and words[2].isdigit():
        view.resume_stream(int(words[1]), int(words[2]))
        yield "stream: resumed"
        return
    wants_log = words[:1] == ["log"] and all([word in ("live", "ecg") for word in words[1:]])
    if not wants_log and words not in ([], ["on"], ["off"]):
        raise ValueError("usage: stream [off | log [live] [ecg]]")
    if words == ["off"]:
        view.end_stream()
    else:
        block_ms = 0 if not wants_log else 250 if "live" in words else 1000
        heap.unload()
        view.begin_stream(block_ms, "ecg" in words)
    yield "stream: " + (" ".join(words) or "on")


# A command given as "module.function" is loaded when it is typed.
COMMANDS: "dict[str, Any]" = {
    "calibrate": "seldom.calibrate",
    "checksum": "fetching.checksum",
    "clock": "seldom.clock",
    "delete": "fetching.delete",
    "flush": flush,
    "get": "configuring.get",
    "help": "seldom.show_help",
    "logs": "seldom.logs",
    "mark": mark,
    "mark_once": mark_once,
    "pair": "configuring.pair",
    "ping": ping,
    "pull": "fetching.pull",
    "registers": "seldom.registers",
    "restart": restart,
    "set": "configuring.change",
    "start": start,
    "status": "status.status",
    "stop": stop,
    "stream": stream,
    "sweep": "seldom.sweep",
}

"""The commands that are seldom typed, and the help. They are in the heap only while in use."""

import os
from time import gmtime, mktime

from micropython import const

from pneumo_fw import storage
from pneumo_shared.logformat import FIRST_REAL_YEAR

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from pneumo_fw.console.view import View

    Reply = Iterator[str]

_HELP = (
    ("calibrate OHMS", "AD5933: calibrate on a resistor"),
    ("checksum PATH LENGTH", "the SHA-256 of a log's first bytes"),
    ("clock DATE TIME", "set the clock in UTC, and date the running log"),
    ("delete PATH LENGTH", "delete a closed log of just that length"),
    ("flush", "save the running log up to now"),
    ("get [KEY]", "show the stored config"),
    ("help", "show this list"),
    ("logs", "list the logs"),
    ("mark LABEL", "put a labelled event in the log"),
    ("mark_once TAG LABEL", "mark, unless the last such mark had this tag"),
    ("pair NAME KEY | off", "USB only: turn Bluetooth on or off"),
    ("ping [WORD]", "answer with pong and the word"),
    ("pull [PATH OFFSET LENGTH]", "list the logs, or send a part of one"),
    ("registers [SENSOR]", "show the chips' registers"),
    ("restart", "close the log and start again"),
    ("set KEY VALUE", "change the stored config"),
    ("start", "begin a new log"),
    ("status", "show rates, gaps, contact, heap, storage and load"),
    ("stop", "close the log; the alarm stays on duty"),
    ("stream [off | log [live] [ecg]]", "send live values, or a log in base64"),
    ("sweep START_HZ STEP_HZ POINTS", "AD5933: measure over a range of frequencies"),
)


def show_help(view: "View", _: str) -> "Reply":
    for row in _HELP:
        yield "%-33s%s" % row


def clock(view: "View", text: str) -> "Reply":
    words = text.replace("-", " ").replace(":", " ").split()
    moment: Any = tuple([int(word) for word in words if word.isdigit() and len(word) < 5])
    usable = len(words) == len(moment) == 6 and FIRST_REAL_YEAR <= moment[0] < 2100
    seconds = mktime(moment + (0, 0)) if usable and 1 <= moment[1] <= 12 else 0
    if not seconds or gmtime(seconds)[:6] != moment:
        raise ValueError("clock needs a date and time in UTC, as in: clock 2030-01-31 22:05:00")
    text = "%04d-%02d-%02d %02d:%02d:%02d" % moment
    view.set_clock(seconds, text)
    yield "clock: %s UTC" % text


def logs(view: "View", _: str) -> "Reply":
    folder = view.log_folder
    for name in storage.list_logs(folder):
        path = folder + "/" + name
        yield "%s: %d bytes" % (path, os.stat(path)[6])


def registers(view: "View", name: str) -> "Reply":
    for register in view.registers(name):
        yield "%s 0x%02x: 0x%x" % register


def sweep(view: "View", argument: str) -> "Reply":
    words = argument.split()
    if len(words) != 3 or not all([word.isdigit() for word in words]) or int(words[2]) > 100:
        raise ValueError("usage: sweep START_HZ STEP_HZ POINTS, with at most 100 points")
    points = list(view.borrow_chip("ad5933").sweep(*[int(word) for word in words]))
    for point in points:
        yield "%d Hz: real %d, imaginary %d" % point


def calibrate(view: "View", argument: str) -> "Reply":
    try:
        milliohms = round(float(argument) * 1000)
    except (ValueError, OverflowError):
        milliohms = 0
    if milliohms <= 0:
        raise ValueError("usage: calibrate OHMS, with that resistor in place of the electrodes")
    chip = view.borrow_chip("ad5933")
    frequency_hz = view.config["sensors"]["ad5933"]["frequency_hz"]
    _, _, size, phase = chip.calibrate(frequency_hz, milliohms / 1000)
    reference = {"mohm": milliohms, "magnitude": round(size), "phase_mdeg": round(phase * 1000)}
    changes = {"sensors.ad5933.reference_" + key: reference[key] for key in reference}
    from pneumo_fw.console.configuring import store  # Its rules are large.

    store(view, changes)
    yield "magnitude %.1f, phase %.2f degrees" % (size, phase)
    yield "saved; type restart to apply it"

"""A watchdog that cannot lock out mpremote, and the cause of the last reset.

Once armed, a watchdog runs until the next hard reset. When the firmware stops for Ctrl-C, a timer
takes over the feeding. A soft reset ends timers, so a marker file tells boot.py to start another.
"""

import os
import sys

import machine
from micropython import const

from pneumo_shared.protocol import WATCHDOG_MARKER

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_TIMEOUT_MS = const(8000)
# A firmware that hangs sooner than this after boot stays reachable for mending.
ARM_AFTER_S = const(30)

# An rp2 reports every reset but power-on as the watchdog's. So the firmware leaves word of its
# state in the watchdog's first scratch register, which only a loss of power clears.
_RUNNING = const(0x706E01)
STOPPED = const(0x706E02)
FAILED = const(0x706E03)

_dog: "Any" = None
_keeper: "Any" = None


def leave_word(state: int) -> int:
    """Tell the next boot how this one ended, and return the word that was there."""
    if sys.platform != "rp2":
        return 0
    scratch = 0x400D800C if "RP2350" in os.uname().machine else 0x4005800C
    before, machine.mem32[scratch] = machine.mem32[scratch], state
    return int(before)


def reset_cause() -> str:
    """Name what started the firmware. Only the first call after a boot is right."""
    cause, word = machine.reset_cause(), leave_word(_RUNNING)
    if word == FAILED:
        return "firmware error"
    if word == STOPPED:
        return "restart"
    if cause == machine.PWRON_RESET:
        return "power-on"
    if cause == machine.WDT_RESET and (word == _RUNNING or sys.platform != "rp2"):
        return "watchdog"
    return "restart" if cause == getattr(machine, "SOFT_RESET", None) else "other reset"


def armed() -> bool:
    return _dog is not None


def arm() -> None:
    global _dog
    if not _dog:
        _dog = machine.WDT(timeout=_TIMEOUT_MS)


def feed(_: object = None) -> None:
    if _dog:
        _dog.feed()


def keep_fed() -> None:
    """Arm the watchdog and feed it from a timer, whatever else runs."""
    global _keeper
    arm()
    try:
        _keeper = machine.Timer(-1)
    except ValueError:  # esp32 has only numbered timers.
        _keeper = machine.Timer(0)
    _keeper.init(period=1000, mode=machine.Timer.PERIODIC, callback=feed)


def take_over() -> None:
    """End the feeding by timer, if there is any. The main loop must feed from now on."""
    global _keeper
    if _keeper:
        _keeper.deinit()
        _keeper = None
        try:
            os.remove(WATCHDOG_MARKER)
        except OSError:
            pass


def release() -> None:
    """Hand an armed watchdog to a timer, for as long as the firmware is not running."""
    if _dog:
        keep_fed()
        open(WATCHDOG_MARKER, "w").close()

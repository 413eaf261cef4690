"""The firmware's parts, wired together from the config."""

import sys

import machine
from micropython import const, kbd_intr

from pneumo_fw import heap, watchdog
from pneumo_fw.clock import Clock
from pneumo_fw.console import Console
from pneumo_fw.indicators import (
    BAD_CONFIG,
    IDLE,
    LOW_BATTERY,
    RECORDING,
    SENSOR_FAULT,
    STORAGE_FAULT,
    Indicators,
)
from pneumo_fw.links.usb import UsbLink
from pneumo_fw.power import Power
from pneumo_fw.schedule import CTRL_C, TICKS_A_SECOND, Schedule
from pneumo_fw.station import Station
from pneumo_shared import VERSION

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from pneumo_fw.console.stream import Outlet
    from pneumo_fw.console.view import View
    from pneumo_fw.links.radio import Radio
    from pneumo_fw.links.wireless import WirelessLink

_QUARTER = const(4)
_TIDY_S = const(120)
# Light sleep stops the USB clock unless a computer has set the port up. This is its time to do so.
_AWAKE_S = const(5)
_FOR_THE_RADIO = const(
    (
        "pneumo_fw.links.wireless",
        "pneumo_fw.console.commands",
        "pneumo_fw.console.view",
        "pneumo_fw.console.stream",
        "pneumo_fw.console.fetching",
        "pneumo_fw.console.status",
    )
)


def _load_settings() -> "tuple[dict[str, Any], dict[str, Any] | None, list[str]]":
    from pneumo_fw import settings  # Not at the top, or it could never be unloaded.

    config, problems = settings.load_config()
    calibration, more_problems = settings.load_calibration()
    heap.unload()
    return config, calibration, problems + more_problems


class App:
    def __init__(self, radio: "Radio | None" = None) -> None:
        self.consoles = [Console(UsbLink(), self.make_view, self.attend, wired=True)]
        self.say("pneumo %s; type help. Not a medical device." % VERSION)
        if radio and not radio.problem:
            # Loaded now, they pack the heap well, and the first connection holds up no tick. The
            # last two are unloaded again, but their names stay in the heap.
            for name in _FOR_THE_RADIO:
                __import__(name)
        config, calibration, problems = _load_settings()
        self._clock = Clock()
        self._may_sleep = config["sleep"] == "light"
        if self._may_sleep:
            # The first sleep changes the clock that SPI divides, so it comes before any bus opens.
            machine.lightsleep(2)
        self._indicators = Indicators(config)
        problems += self._indicators.problems
        for problem in problems:
            self.say("config: " + problem)
        self.station = Station(config, calibration, problems, self.say)
        self._radio = radio
        self._wireless = self._link_radio(radio) if radio else None
        self._power = Power(self.station, self.say, self._wireless is not None)
        self._schedule = Schedule()
        self._seconds = 0
        self._busy = False
        self.attend()

    def _link_radio(self, radio: "Radio") -> "WirelessLink | None":
        if radio.problem:
            self.station.report("bluetooth is off: " + radio.problem)
            return None
        from pneumo_fw.links.wireless import WirelessLink

        link = WirelessLink(radio, self.station.report)
        self.consoles.append(Console(link, self.make_view, self.attend))
        link.on_change = self.consoles[-1].clear
        return link

    def say(self, text: str) -> None:
        for console in self.consoles:
            console.say(text)

    def make_view(self, outlet: "Outlet") -> "View":
        from pneumo_fw.console.view import View  # Like the commands, loaded on first use.

        return View(self.station, self._schedule, self._power, self._clock, self._radio, outlet)

    def attend(self) -> None:
        """Plan the ticks. While someone uses a console, it and the recorders run more often."""
        busy = any([console.busy for console in self.consoles])
        if busy and not self._busy and self._power.warning:  # Nobody may have heard it so far.
            self.say("warning: %s" % self._power.warning)
        self._busy = busy
        # Sensors come first, so that their FIFOs are empty before anything writes to the flash.
        tasks: list[Any] = [(sensor.period, sensor.poll) for sensor in self.station.sensors]
        tasks.append((_QUARTER if busy else TICKS_A_SECOND, self.station.keep))
        tasks.append((TICKS_A_SECOND, self._look_round))
        tasks.append((_QUARTER, self._indicators.step))
        for console in self.consoles:
            tasks.append((_QUARTER if console.wired and not console.busy else 1, console.tick))
        self._schedule.plan(tasks)
        if not busy:
            heap.unload()
            heap.tidy()

    def run(self) -> None:
        watchdog.take_over()
        try:
            self._schedule.run()
        except KeyboardInterrupt:
            self._shut_down("interrupted")
            watchdog.release()
        except Exception as error:
            self._shut_down("firmware error: " + repr(error))
            # With the radio the watchdog is armed from boot, so the seconds must tell.
            if not watchdog.armed() or (self._radio and self._seconds < watchdog.ARM_AFTER_S):
                watchdog.release()
                raise
            # It had been running for a while, so a fresh start may save the night.
            watchdog.leave_word(watchdog.FAILED)
            sys.print_exception(error)
            machine.reset()
        else:
            self._shut_down("restarted")
            watchdog.release()
            machine.soft_reset()  # A hard reset would lose the time of day.
        finally:
            kbd_intr(CTRL_C)

    def _look_round(self, due: "Any", missed: int) -> None:
        """Do what is not urgent, once a second."""
        watchdog.feed()
        self._seconds += 1
        station = self.station
        # A stream arms it at once: before MicroPython 1.26.1, one can hang an ESP32-S3's USB port.
        if station.config["watchdog"] and (self._seconds == watchdog.ARM_AFTER_S or station.taps):
            watchdog.arm()
        if self._seconds % _TIDY_S == 0:
            heap.tidy()
        heap.plug()
        if self._may_sleep:
            self._clock.catch_up()
            in_use = any([console.in_use() for console in self.consoles])
            wanted = in_use or self._power.supply.usb or self._seconds < _AWAKE_S
            self._schedule.light = not wanted
        station.look_round(self._seconds)
        self._power.look_round(self._seconds)
        self._indicators.show(self._blink_code(), station.alarm)

    def _blink_code(self) -> int:
        station = self.station
        if station.problems:
            return BAD_CONFIG
        if station.faulty:
            return SENSOR_FAULT
        if self._power.low:
            return LOW_BATTERY
        if station.logbook.problem:
            return STORAGE_FAULT
        return IDLE if station.logbook.file is None else RECORDING

    def _shut_down(self, reason: str) -> None:
        kbd_intr(-1)  # A second Ctrl-C must not cut the log's last block short.
        watchdog.leave_word(watchdog.STOPPED)
        if self._may_sleep:
            self._clock.catch_up()
        try:
            self.station.shut_down(reason)
        finally:
            self._indicators.off()
        for console in self.consoles:
            console.close()
        if self._wireless:
            self._wireless.close()

"""The board at work: its sensors, its log and its alarm. It knows no console."""

from time import ticks_ms

import machine
from micropython import const

from pneumo_fw import heap, sensors
from pneumo_fw.logbook import Logbook
from pneumo_fw.recorder import Recorder
from pneumo_shared.detector import ALARM_APNEA, ALARM_LEAD_OFF, ALARM_NONE, ALARMS
from pneumo_shared.logformat import GAP_FAULT, NOTE_FAULT

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, Protocol

    class Tap(Protocol):
        """A reader of the samples and notes beside the log. `ecg` says that it needs raw ECG."""

        ecg: bool

        def record(self, now: Any) -> None: ...
        def note(self, kind: int, text: str) -> None: ...


# The first log waits this long for every sensor to settle, or to fail.
_START_S = const(4)
_MOST_NOTES = const(8)


class Station:
    """`problems` are those of the settings, and `say` takes notices for whoever listens."""

    def __init__(
        self,
        config: "dict[str, Any]",
        calibration: "dict[str, Any] | None",
        problems: "list[str]",
        say: "Callable[[str], None]",
    ) -> None:
        self.config = config
        self.calibration = calibration
        self.problems = problems
        self._say = say
        self.taps: list[Tap] = []
        self.sensors = sensors.build(config, self.record)
        self.batches = {batch.name: batch for sensor in self.sensors for batch in sensor.batches}
        self._each_batch = list(self.batches.values())
        self.logbook = Logbook(config, self.make_recorder, say)
        self.autostart = config["autostart"] and bool(self.sensors)
        self.alarm = ALARM_NONE
        self.faulty = False
        self._faults = {sensor.name: "" for sensor in self.sensors}

    def make_recorder(self, block_ms: int, config: "dict[str, Any] | None" = None) -> Recorder:
        heap.tidy()
        clock_hz = machine.freq()
        return Recorder(config or self.config, self.calibration, self.batches, block_ms, clock_hz)

    def record(self) -> None:
        """Give the waiting samples to the log and to each tap."""
        now = ticks_ms()
        self.logbook.record(now)
        for tap in self.taps:
            tap.record(now)
        for batch in self._each_batch:
            batch.clear()

    def note(self, kind: int, text: str) -> None:
        """Put a note in the log, and give it to each tap."""
        self.record()
        self.logbook.recorder.note(kind, text)
        for tap in self.taps:
            tap.note(kind, text)

    def report(self, fault: str) -> None:
        self._say(fault)
        self.note(NOTE_FAULT, fault)

    def start(self) -> None:
        self.autostart = False
        self.logbook.start()
        faults = [name + ": " + fault for name, fault in self._faults.items() if fault]
        for text in faults + ["config: " + problem for problem in self.problems[:_MOST_NOTES]]:
            self.logbook.recorder.note(NOTE_FAULT, text)

    def stop(self, reason: str) -> None:
        self.autostart = False
        self.record()
        self.logbook.stop(reason)

    def keep(self, due: "Any", missed: int) -> None:
        self.record()
        self.logbook.tend(due, missed)

    def look_round(self, seconds: int) -> None:
        """Report faults, begin the first log and set the alarm, so many seconds after boot."""
        faulty = settling = False
        for sensor in self.sensors:
            if sensor.fault != self._faults[sensor.name]:
                self._faults[sensor.name] = sensor.fault
                self.report(sensor.name + ": " + (sensor.fault or "working again"))
            if sensor.fault:
                faulty = True
            elif not sensor.ready:
                settling = True
        self.faulty = faulty
        if self.autostart and (not settling or seconds > _START_S):
            self.start()
        alarm = self._alarm()
        if alarm != self.alarm:
            self.alarm = alarm
            self._say("alarm: " + ALARMS[alarm])

    def shut_down(self, reason: str) -> None:
        try:
            for sensor in self.sensors:
                if sensor.ready and sensor.period > 1:  # Its FIFO may still hold samples.
                    sensor.poll(ticks_ms(), 0)
            self.record()
        finally:
            # Even after an error in the firmware, the drive current stops and the log is closed.
            for sensor in self.sensors:
                sensor.shut_down()
            self.logbook.stop(reason)

    def _alarm(self) -> int:
        """Apnea on impedance or on the belts' sum; else lead-off if either has no signal."""
        alarm = ALARM_NONE
        for track in self.logbook.recorder.breathing:
            if track.batch.lost == GAP_FAULT or track.detector.alarm == ALARM_LEAD_OFF:
                alarm = ALARM_LEAD_OFF
            elif track.detector.alarm == ALARM_APNEA:
                return ALARM_APNEA
        return alarm

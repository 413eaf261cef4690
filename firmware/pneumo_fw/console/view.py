"""All that a command may see of the board and do to it. A refusal is a ValueError."""

from micropython import const

from pneumo_fw import storage
from pneumo_shared.logformat import NOTE_CLOCK, NOTE_MARK

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from pneumo_fw.clock import Clock
    from pneumo_fw.console.stream import Outlet, Stream
    from pneumo_fw.links.radio import Radio
    from pneumo_fw.log.track import Track
    from pneumo_fw.power import Power
    from pneumo_fw.schedule import Schedule
    from pneumo_fw.station import Station


class View:
    """Each console has its own, and with it its own stream, whose lines go to `outlet`."""

    def __init__(
        self,
        station: "Station",
        schedule: "Schedule",
        power: "Power",
        clock: "Clock",
        radio: "Radio | None",
        outlet: "Outlet",
    ) -> None:
        self.config = station.config
        self.calibrated = bool(station.calibration)
        self.log_folder = station.logbook.folder
        self.wired = outlet.wired
        self.last_tag: str | None = None
        self._radio = radio
        self._station = station
        self._schedule = schedule
        self._power = power
        self._clock = clock
        self._outlet = outlet
        self._stream: Stream | None = None

    def state(self) -> "dict[str, Any]":
        """Return the facts of this moment as plain values."""
        station, logbook = self._station, self._station.logbook
        recorder, file, radio = logbook.recorder, logbook.file, self._radio
        return {
            "log": file.path if file else "",
            "starting": station.autostart,
            "recorded_ms": recorder.time_ms,
            "config_problems": station.problems,
            "storage_problem": logbook.problem,
            "sensors": [(sensor.name, sensor.fault, sensor.ready) for sensor in station.sensors],
            "tracks": {name: _track_state(track) for name, track in recorder.tracks.items()},
            "posture": recorder.posture.posture if recorder.posture else None,
            "alarm": station.alarm,
            "old_gains": _old_gains(station),
            "room_bytes": file.room if file else storage.room_bytes(logbook.folder),
            "hours_left": logbook.hours_left(),
            "supply_mv": self._power.supply.mv,
            "usb": self._power.supply.usb,
            "reset": self._power.reset,
            "warning": self._power.warning,
            "radio": radio and (radio.name, radio.encrypted, radio.problem),
            "load_permille": self._schedule.load_permille,
        }

    def start(self) -> str:
        """Begin a log unless one is running, and return its path."""
        logbook = self._station.logbook
        if not self._station.sensors:
            raise ValueError("no sensor is configured")
        if not logbook.file:
            self._station.start()
        if not logbook.file:
            raise ValueError(logbook.problem)
        return logbook.file.path

    def stop(self) -> None:
        self._station.stop("stopped")

    def flush(self) -> str:
        """Save the running log up to now, and return its path, or "" if there is none."""
        logbook = self._station.logbook
        self._station.record()
        logbook.flush()
        return logbook.file.path if logbook.file else ""

    def delete(self, path: str) -> None:
        self._station.logbook.delete(path)

    def mark(self, label: str) -> None:
        if not self._station.logbook.file and not self._station.taps:
            raise ValueError("nothing is being recorded; type start")
        self._station.note(NOTE_MARK, label)

    def set_clock(self, seconds: int, text: str) -> None:
        """Set the time of day, and date what is being recorded from it."""
        self._clock.set(seconds)
        self._station.note(NOTE_CLOCK, text)

    def restart(self) -> None:
        self._schedule.running = False

    def begin_stream(self, block_ms: int, ecg: bool) -> None:
        """Send a block of a log every `block_ms`, or with 0 the latest values."""
        self.end_stream()
        from pneumo_fw.console.stream import Stream

        self._stream = Stream(self._station, self._outlet, block_ms, ecg)

    def streaming(self) -> bool:
        return self._stream is not None

    def tend_stream(self, due: "Any", missed: int) -> None:
        if self._stream is not None:
            if self._stream.expired():
                self.end_stream()
            else:
                self._stream.tend(due, missed)

    def pause_stream(self) -> None:
        """Its reader has gone. A log waits for it to come back, and any other stream ends."""
        if self._stream is not None and not self._stream.pause():
            self.end_stream()

    def resume_stream(self, header_crc: int, sequence: int) -> None:
        if self._stream is None or not self._stream.resume(header_crc, sequence):
            raise ValueError("that stream has ended")

    def end_stream(self) -> None:
        if self._stream is not None:
            self._stream.end()
            self._stream = None

    def registers(self, name: str) -> "Iterator[tuple[str, int, int]]":
        """Yield (sensor, address, value) for one sensor, or with no name for all that work."""
        names = [name] if name else [each.name for each in self._station.sensors if each.chip]
        for name in names:
            for register in self._sensor(name).registers:
                yield name, register, self._sensor(name).chip.read(register)

    def borrow_chip(self, name: str) -> "Any":
        """Take a driver out of its streaming. The sensor opens it afresh in the next tick."""
        if self._station.logbook.file:
            raise ValueError("this interrupts sampling; type stop first")
        sensor = self._sensor(name)
        chip = sensor.chip
        sensor.restart()
        return chip

    def _sensor(self, name: str) -> "Any":
        for sensor in self._station.sensors:
            if sensor.name == name:
                if not sensor.chip:
                    raise ValueError("%s: %s" % (name, sensor.fault or "starting"))
                return sensor
        raise ValueError("%s is not a configured sensor" % name[:20])


def _old_gains(station: "Station") -> bool:
    """Like `calibration.predates_canceller`, whose module is unloaded to spare the heap."""
    loaded = station.calibration or {}
    cleaned = "beats" in station.batches and "ip" in loaded.get("gains", ())
    return cleaned and loaded.get("detector", 1) == 1


def _track_state(track: "Track") -> "dict[str, int]":
    detector = track.detector
    rate = detector.rate if detector else 0
    return {
        "rate_hz": track.rate_hz,
        "rate_dbpm": rate,
        # A volume of 0 is not known. The last breath's expires with the rate.
        "volume_ml": detector.breath_row[5] if rate else 0,
        "minute_ml": detector.trend_row[3] if detector and detector.trend_row[4] == 60 else 0,
        "gaps": track.gaps,
        "missing": track.missing,
        "held": track.held,
        "flags": track.flags,
        "silent": bool(track.batch.lost and not track.batch.count),
    }

"""Impedance, raw ECG and beats from a MAX30001."""

from time import ticks_diff, ticks_ms

from micropython import const

import max30001
from max30001 import ECG_LEAD_OFF, NEW_BEAT
from pneumo_fw.sensors.base import Batch, Sensor
from pneumo_shared.logformat import GAP_OVERFLOW, GAP_RESTART, LEAD_OFF, SATURATED

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from pneumo_fw.sensors.buses import Buses

_LOCK_MS = const(1500)
_SILENCE_MS = const(500)
_SETTLING_SAMPLES = const(24)
# The lead-off flags clear at once, but the filters still hold the open lead for a while.
_RECOVERY_SAMPLES = const(32)
_BIOZ_DEPTH = const(8)
_BIOZ_RAIL = const(512_000)
_NO_CLOCK = const("no 32.768 kHz clock on FCLK")


def _move_to_front(batch: Batch, start: int, end: int) -> int:
    for place in range(start, end):
        batch.samples[place - start] = batch.samples[place]
    return end - start


class Max30001Sensor(Sensor):
    """Each opening goes through three stages: the PLL locks, the filters settle, samples flow."""

    name = "max30001"
    registers = max30001.REGISTERS

    def __init__(self, buses: "Buses", settings: "dict[str, Any]") -> None:
        # Either FIFO fills in twice this many ticks.
        self.period = 64 // settings["rate_hz"]
        self._ip = Batch("ip", settings["rate_hz"] + 3 * _BIOZ_DEPTH)
        self._ecg = Batch("ecg", 128 + 64)
        # For each beat: ticks_ms, how many samples `_ip` held by then, and the R-R interval.
        self._beats = Batch("beats", 3 * 17)
        self._raw_ecg = settings["raw_ecg"]
        # With two electrodes over range means an open lead. With four it may be a gain too high.
        self._open_bits = max30001.BIOZ_OVER
        if settings["electrodes"] == 4:
            self._open_bits = max30001.BIOZ_UNDER | max30001.DRIVE_OPEN
        self._synched = False
        self._unsettled = 0
        self._recovering = 0
        self._heard: Any = 0
        self.test_load = False
        self.ecg_lead_off = 0
        super().__init__(buses, settings, [self._ip, self._ecg, self._beats])

    def want_ecg(self, wanted: bool) -> None:
        """Read the ECG FIFO for a stream, even if the config does not log it."""
        wanted = wanted or self.settings["raw_ecg"]
        self.hand_over()
        if wanted and not self._raw_ecg and self.chip:
            # The unread FIFO has overflowed, and the reset empties the BioZ FIFO too.
            self._synched = False
            self._heard = ticks_ms()
            self.settle(GAP_RESTART)
        self._raw_ecg = wanted

    def open(self) -> "Any":
        settings = self.settings
        chip = max30001.MAX30001(self.buses.spi(), self.buses.chip_select("max30001_cs"))
        chip.configure(
            current_ua=settings["current_ua"],
            frequency_hz=settings["frequency_hz"],
            gain=settings["gain"],
            rate_hz=settings["rate_hz"],
            ecg_gain=settings["ecg_gain"],
            electrodes=settings["electrodes"],
            test_load=self.test_load,
        )
        self._synched = False
        self._heard = ticks_ms()
        return chip

    def close(self) -> None:
        if self.chip:
            self.chip.power_down()

    def read(self, due: "Any", missed: int) -> None:
        if not self._synched:
            self._await_lock()
            return
        chip = self.chip
        ip = self._ip
        end = chip.read_bioz(ip.samples, ip.count)
        now = ticks_ms()
        count = end - ip.count
        flags = 0
        ecg_end = chip.read_ecg(self._ecg.samples, self._ecg.count) if self._raw_ecg else 0
        ordinary = 0 < count < _BIOZ_DEPTH and ecg_end >= 0 and self._unsettled <= 0
        if not ordinary and not self._is_sound(end, ecg_end, now):
            return
        self._heard = now
        status = chip.status()
        if status & self._open_bits:
            self._recovering = _RECOVERY_SAMPLES
        if self._recovering > 0:
            self._recovering -= count
            flags |= LEAD_OFF
        if not -_BIOZ_RAIL < ip.samples[end - 1] < _BIOZ_RAIL:
            flags |= SATURATED
        ecg_off = self.ecg_lead_off = status & ECG_LEAD_OFF
        if self._raw_ecg:
            ecg_flags = LEAD_OFF if ecg_off else SATURATED if chip.flagged else 0
            self._commit(end, flags, ecg_end, ecg_flags, now)
        elif flags != ip.flags:
            self._commit(end, flags, 0, 0, now)
        else:
            ip.count = end
            ip.time = now
        if status & NEW_BEAT:
            self._add_beat(now)

    def _is_sound(self, end: int, ecg_end: int, now: "Any") -> bool:
        """Look into a read that was not an ordinary one, and say whether its samples count."""
        count = end - self._ip.count
        # A reset chip gives no samples. A MISO stuck low gives good ones of 0, without end.
        if count > _BIOZ_DEPTH + 1 or not self.chip.configured():
            raise OSError("the chip was reset or unplugged")
        if end < 0 or ecg_end < 0:
            self._recover(now)
        elif not count:
            if ticks_diff(now, self._heard) > _SILENCE_MS:
                raise OSError(_NO_CLOCK)
            if ecg_end > self._ecg.count and self._unsettled <= 0:
                self._ecg.count = ecg_end
                self._ecg.time = now
        elif self._unsettled > 0:
            self._unsettled -= count
            self._heard = now
        else:
            return True
        return False

    def _commit(self, end: int, flags: int, ecg_end: int, ecg_flags: int, now: "Any") -> None:
        """Count in what was read. If its flags are new, the samples before it go first."""
        ip, ecg = self._ip, self._ecg
        if flags != ip.flags or ecg_flags != ecg.flags:
            start, ecg_start = ip.count, ecg.count
            self.hand_over()
            end = _move_to_front(ip, start, end)
            ecg_end = _move_to_front(ecg, ecg_start, ecg_end)
        ip.count, ip.flags, ip.time = end, flags, now
        ecg.count, ecg.flags, ecg.time = ecg_end, ecg_flags, now

    def _add_beat(self, now: "Any") -> None:
        interval = self.chip.read_interval()
        beats = self._beats
        if interval != max30001.NO_BEAT and not self.ecg_lead_off:
            beats.samples[beats.count] = now
            beats.samples[beats.count + 1] = self._ip.count
            beats.samples[beats.count + 2] = interval
            beats.count += 3

    def _await_lock(self) -> None:
        if self.chip.locked():
            self._synch(ticks_ms())
        elif ticks_diff(ticks_ms(), self._heard) > _LOCK_MS:
            raise OSError(_NO_CLOCK)

    def _synch(self, now: "Any") -> None:
        self.chip.synch()
        self._synched = True
        self._unsettled = _SETTLING_SAMPLES
        self._heard = now

    def _recover(self, now: "Any") -> None:
        # Only SYNCH lines two FIFOs up again. With one in use, FIFO_RST spares the settling.
        if self._raw_ecg:
            self._synch(now)
        else:
            self.chip.reset_fifos()
            self._heard = now
        self.lose(GAP_OVERFLOW)


SENSOR = Max30001Sensor

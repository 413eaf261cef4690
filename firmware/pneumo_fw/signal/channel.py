"""One breathing channel: samples in; breaths, a trend and the no-breath alarm out."""

from array import array

from micropython import const

from pneumo_fw.signal import kernel
from pneumo_fw.signal.detector import Detector
from pneumo_fw.signal.kernel import INDEX, SLOPE, SLOPE_BEFORE, TICK, WAKE, advance
from pneumo_fw.signal.volume import Minute, volume_ml
from pneumo_shared import detector as rules
from pneumo_shared.detector import ALARM_APNEA, ALARM_LEAD_OFF, ALARM_NONE
from pneumo_shared.postures import POSTURES, UNKNOWN

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence

    from pneumo_fw.signal import Table
    from pneumo_fw.signal.canceller import Canceller

_BIN_TICKS = rules.TREND_EVERY_S * rules.TICK_HZ


class BreathChannel:
    """Adds rows to three tables. `gains` has one entry a posture, or is None.

    With `beats` it takes the cardiac wave out. `alarm` is the present ALARM_* code, `rate` is in
    tenths of a breath a minute, and `breath_row` and `trend_row` are the newest rows.
    Sample indices must stay under 2^30, which is 194 days at 64 Hz.
    """

    def __init__(
        self,
        rate_hz: int,
        alarm_after_s: int,
        gains: "Sequence[int] | None",
        breaths: "Table",
        trend: "Table",
        alarms: "Table",
        beats: bool = False,
    ) -> None:
        if rate_hz not in rules.RATES_HZ:
            raise ValueError("the detector runs at 16, 32 or 64 Hz, not %r" % (rate_hz,))
        self._shift = rules.RATES_HZ.index(rate_hz)
        self._alarm_after_s = alarm_after_s
        self._gains = gains or (0,) * len(POSTURES)
        self._breaths = breaths
        self._trend = trend
        self._alarms = alarms
        self.breath_row = array("i", [0] * len(rules.BREATH_FIELDS))
        self.trend_row = array("i", [0] * len(rules.TREND_FIELDS))
        self._alarm_row = array("i", [0] * len(rules.ALARM_FIELDS))
        self._state = kernel.new_state(self._shift, beats)
        self._canceller: Canceller | None = None
        if beats:
            from pneumo_fw.signal import canceller  # A board without beats is spared its heap.

            self._canceller = canceller.Canceller(self._state)
        self._detector = Detector(self._state)
        self._minute = Minute()
        self._posture = UNKNOWN
        self._contact = True
        self.alarm = ALARM_NONE
        self.rate = 0
        self.restart(0)

    def restart(self, index: int) -> None:
        """Say that the next sample has this index, and is not joined to the last one.

        The waveform is forgotten. The threshold, the alarm and its clock are not, so a gap in an
        apnea neither clears the alarm nor lets the heart's ripple pass for breathing.
        """
        kernel.seek(self._state, index)
        self._first_tick = -(-index >> self._shift)
        self._minute.move_to(self._first_tick // _BIN_TICKS)
        self._pause()
        self._state[WAKE] = 1

    def set_inputs(self, posture: int, contact: bool) -> None:
        """Give the posture code, and False for lead-off. They count from the end of this tick."""
        self._posture = posture
        if contact != self._contact:
            self._contact = contact
            self._state[WAKE] = 1

    def process(self, samples: array, start: int, stop: int) -> None:
        """Take samples[start:stop]. How samples are split into calls changes nothing."""
        start = advance(self._state, samples, start, stop)
        while start:
            self._attend()
            if start == stop:
                return
            start = advance(self._state, samples, start, stop)

    def beat(self, interval: int) -> None:
        """Say that a beat became known after the last sample. Its R-R interval is in 1/128 s."""
        if self._running and self._canceller is not None:
            self._canceller.beat(interval, self._state[TICK] - self._detector.began)

    def _pause(self) -> None:
        self._running = False
        if self._canceller is not None:
            self._canceller.stop()

    def _attend(self) -> None:
        state = self._state
        tick = state[TICK]
        if tick < self._first_tick:  # a restart cut this tick short
            return
        state[WAKE] = 0
        if self._canceller is not None:
            self._detector.threshold.heart = self._canceller.left()
        if not self._contact:
            self._pause()
        elif not self._running:
            self._running = True
            self._detector.start()
        else:
            change = state[SLOPE] - state[SLOPE_BEFORE]
            if change and self._detector.turn(change > 0):
                self._add_breath(tick)
            elif tick & 15 != 15:  # neither the alarm nor the rate can have changed
                return
        if self._running and tick & 15 == 15:
            self._detector.second()
            self._minute.add_second()
        self._update_status()
        if (tick + 1) % _BIN_TICKS == 0:
            self._add_trend(tick)

    def _add_breath(self, tick: int) -> None:
        detector = self._detector
        row = self.breath_row
        row[0] = self._state[INDEX] - 1
        row[1] = (tick - detector.onset) << self._shift
        row[2] = (tick - detector.peak) << self._shift
        row[3] = (tick - detector.end) << self._shift
        row[4] = detector.amplitude
        row[5] = volume_ml(detector.amplitude, self._gains[self._posture])
        self._minute.add_breath(row[4], row[5])
        self._breaths.add(row)

    def _add_trend(self, tick: int) -> None:
        row = self.trend_row
        row[0] = self._state[INDEX] - 1
        row[1] = self.rate
        self._minute.report(row)
        self._trend.add(row)
        self._minute.move_to((tick + 1) // _BIN_TICKS)

    def _update_status(self) -> None:
        silent_s = self._detector.threshold.silent_s
        if not self._contact:
            alarm = ALARM_LEAD_OFF
        elif silent_s >= self._alarm_after_s:
            alarm = ALARM_APNEA
        else:
            alarm = ALARM_NONE
        self.rate = 0 if alarm or silent_s >= rules.RATE_EXPIRES_S else self._detector.rate
        if alarm != self.alarm:
            self.alarm = alarm
            row = self._alarm_row
            row[0] = self._state[INDEX] - 1
            row[1] = alarm
            self._alarms.add(row)

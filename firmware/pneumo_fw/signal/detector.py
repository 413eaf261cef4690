"""The breath detector of Lukočius et al. (2008), from the turns that the kernel finds.

Times are absolute ticks with the average's delay taken out. A `level` is read from the band's
moving average, and decides what counts. A `sharp` level is read at the same moment from a
shorter average, and gives the amplitude. docs/detector.md lists the departures from the paper.
"""

from array import array

from micropython import const

from pneumo_fw.signal import kernel
from pneumo_fw.signal.kernel import RIPPLE, SWING, TICK
from pneumo_fw.signal.recent import Recent
from pneumo_fw.signal.threshold import Threshold
from pneumo_shared import detector as rules
from pneumo_shared.detector import FAST, SLOW

_NONE = const(-1)


class Detector:
    """After `turn` returns True, `onset`, `peak`, `end` and `amplitude` describe the breath."""

    def __init__(self, state: array) -> None:
        self._state = state
        self.threshold = Threshold()
        self._periods = Recent(rules.PERIODS_KEPT)
        self.onset = self.peak = self.end = self.amplitude = self.rate = self.began = 0
        # The newest extremum, the trough that may be an onset, and the top that follows it.
        self._at = self._level = self._sharp = 0
        self._trough_at = self._trough_level = self._trough_sharp = _NONE
        self._top_from = self._top_to = self._top_level = self._top_sharp = _NONE
        self._barred_s = rules.RIPPLE_SECONDS - 1
        self._rose_s = 0  # counts down from a slow rise
        self._jump(SLOW)

    def start(self) -> None:
        """Begin a stretch of signal at the kernel's last tick. What was learnt is kept."""
        kernel.prime(self._state)
        self.began = self._at = self._state[TICK]
        self._trough_at = self._top_from = self._last_peak = _NONE

    def turn(self, minimum: bool) -> bool:
        """Handle a change of slope, and say whether it ended a breath."""
        self._read_extremum()
        if not minimum:
            # Until the average has filled, a top is made by the first sample.
            if self._trough_at != _NONE and self._at - self.began >= self._average:
                self._raise_top()
            return False
        counted = False
        if self._top_from != _NONE:
            least = self.threshold.least_swing(self._at - self._trough_at, self._period, self._band)
            counted = self._is_breath(least)
            if counted:
                self._count()
            elif self._is_notch(least):
                return False
        self._trough_at = self._at
        self._trough_level = self._level
        self._trough_sharp = self._sharp
        self._top_from = _NONE
        return counted

    def second(self) -> None:
        """Leave a band that cannot see the breathing, since its own rate would never say so."""
        state = self._state
        threshold = self.threshold
        rising = kernel.survey(state, rules.SURVEY_TICKS)
        threshold.second(state[RIPPLE])
        if not threshold.depth:
            rough = kernel.roughness(state, rules.NOISE_TICKS, rules.NOISE_CAP)
            threshold.noise = 2 * rough // rules.NOISE_TICKS
        if self._band != SLOW:
            self._watch_for_slow(rising)
        elif state[SWING] > 2 * threshold.depth and state[SWING] > threshold.ripple:
            self._barred_s = max(self._barred_s - 1, rules.HOLD_S)
        elif self._barred_s:
            self._barred_s -= 1
        elif 2 * threshold.ripple > 3 * state[SWING] and threshold.ripple_is_breathing():
            threshold.forget_swings()
            self._trough_at = self._top_from = _NONE
            self._jump(FAST)

    def _watch_for_slow(self, rising: bool) -> None:
        self._idle_s += 1
        if self._rose_s:
            self._rose_s -= 1
        # A cleaned ripple is hardly the heart's, so it takes twice the swing to overrule it.
        quarters = 6 if self._is_cleaned() else 3
        if self._band == FAST and 4 * self._state[SWING] > quarters * self.threshold.ripple:
            if rising:
                self._rose_s = rules.SLOW_WAVE_S
            elif self._rose_s:
                self._barred_s = rules.BARRED_S
                self._jump(SLOW)
                return
        if self._idle_s >= rules.IDLE_S[self._band]:
            self._jump(self._band - 1)

    def _is_cleaned(self) -> bool:
        return self.threshold.heart > 0 and self._state[kernel.PHASE] < kernel.IDLE

    def _jump(self, band: int) -> None:
        """Change band against the measured rate, which is therefore dropped."""
        self._periods.clear()
        self._period = rules.ASSUMED_PERIODS[band]
        self._last_peak = _NONE
        self._idle_s = self._rose_s = 0
        self._select(band)

    def _select(self, band: int) -> None:
        self._band = band
        _, self._average, window, _ = rules.BANDS[band]
        kernel.select(self._state, self._average, window)

    def _read_extremum(self) -> None:
        state = self._state
        age = kernel.locate(state)
        self._level = kernel.total(state, age, self._average) // self._average
        age += self._average >> 1
        short = rules.BANDS[self._band][3]
        if self._is_cleaned():
            short = min(short, rules.CLEANED_AVERAGE)
        self._short = short
        self._sharp = kernel.total(state, age - (short >> 1), short) // short
        self._at = max(self._at, state[TICK] - age)

    def _raise_top(self) -> None:
        level = self._level
        if self._top_from == _NONE:
            self._top_from = self._at
            self._top_level = _NONE
        else:
            slack = ((max(level, self._top_level) - self._trough_level) * rules.FLAT_TOP) >> 7
            if level > self._top_level + slack:
                self._top_from = self._at
            elif level < self._top_level - slack:
                return
        self._top_to = self._at
        if level > self._top_level:
            self._top_level = level
            self._top_sharp = self._sharp

    def _is_breath(self, least: int) -> bool:
        peak = self._top_from + ((self._top_to - self._top_from) >> 1)
        return (
            self._top_level - max(self._trough_level, self._level) > least
            and 0 < min(peak - self._trough_at, self._at - peak) <= rules.LONGEST_PHASE
        )

    def _is_notch(self, least: int) -> bool:
        """Say whether this minimum is a mere dent in a wave that may yet be a breath."""
        rise = self._top_level - self._trough_level
        fall = self._top_level - self._level
        return (
            fall <= least
            and (rise > least or 2 * fall < rise)
            and self._at - self._top_from <= rules.LONGEST_PHASE
        )

    def _count(self) -> None:
        self.peak = peak = self._top_from + ((self._top_to - self._top_from) >> 1)
        self.onset = max(self._trough_at, peak - rules.LONGEST_PHASE)
        self.end = self._at
        swing = self._top_level - max(self._trough_level, self._level)
        self.amplitude = self._made_good(max(swing, self._sharp_amplitude()))
        self.threshold.learn(swing, self._at - self._trough_at, self._band)
        self._idle_s = 0
        if self._last_peak != _NONE:
            self._follow_period(min(peak - self._last_peak, rules.LONGEST_PERIOD))
        self._last_peak = peak

    def _sharp_amplitude(self) -> int:
        """The mean of rise and fall cancels drift; the cap keeps a baseline jump out."""
        rise = self._top_sharp - self._trough_sharp
        fall = self._top_sharp - self._sharp
        return min(rise + fall, 3 * min(rise, fall)) >> 1

    def _made_good(self, amplitude: int) -> int:
        """Put back what the short average took. The divisor is in eighths, and 39 is 384 / pi^2."""
        ticks = min(self.end - self.onset, rules.LONGEST_PERIOD)
        divisor = 39 * ticks * ticks // (8 * self._short * self._short)
        loss = (amplitude << 3) // max(divisor, 8 * rules.LEAST_LOSS_DIVISOR)
        return min(amplitude + loss, rules.AMPLITUDE_LIMIT)

    def _follow_period(self, ticks: int) -> None:
        periods = self._periods
        periods.add(ticks)
        middle = periods.count >> 1
        self._period = periods.ordered[middle]
        # At fast rates one period is too coarse, so a full set gives the mean of its middle.
        ticks = 3 * self._period
        if periods.count == rules.PERIODS_KEPT:
            ticks = periods.ordered[middle - 1] + self._period + periods.ordered[middle + 1]
        self.rate = (3 * 600 * rules.TICK_HZ + (ticks >> 1)) // ticks
        if periods.count >= rules.PERIODS_TO_CHOOSE:
            band = SLOW
            while self._period < rules.BANDS[band][0]:
                band += 1
            if band != self._band:
                self._select(band)

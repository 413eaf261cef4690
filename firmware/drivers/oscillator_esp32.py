"""The frequency of an LC oscillator, by gated counting in hardware (esp32, MicroPython 1.26 on).

    from oscillator_esp32 import Oscillator

    belt = Oscillator(0, 34, 1_000_000, gate=27)
    code = belt.read()  # 16 times a second
    if code >= 0:
        print(belt.scale[0] / belt.scale[1] * code**belt.EXPONENT, "Hz")

A 10 Hz square wave on the gate pin, which is left unconnected, lets two counters take turns of
50 ms. One of them always stands still with whole turns in it, so the moment of the read does not
touch the result. The step is 20 Hz from 1 MHz up, and 10 Hz below, where both edges count.

`machine.Counter` is not used: it extends the 16 bits of a counter in an interrupt that stays on
while the flash is erased, and yet calls code in the flash. Here no interrupt runs. The counters
wrap unseen, and a rough timing of the running one tells how often.
"""

from time import sleep_us, ticks_diff, ticks_ms, ticks_us

import esp32  # type: ignore[import-not-found]
import machine
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_GATE_HZ = const(10)  # The slowest that both the ESP32 and the S3 divide exactly from 80 MHz.
_GATE_PERIOD_MS = const(100)
_CODES_A_COUNT = const(32)
_TURN_US = const(50_000)
_WRAP_COUNTS = const(32000)
_TIMING_US = const(2000)
_LONGEST_TIMING_US = const(7000)  # At 4 MHz, a counter wraps in 8 ms.
_TIME_EVERY_READS = const(8)
_MAX_TURNS = const(3)


def _unwrap(count: int, expected: int) -> int:
    """Add to `count` the whole wraps that bring it nearest to what is expected."""
    return count + (expected - count + _WRAP_COUNTS // 2) // _WRAP_COUNTS * _WRAP_COUNTS


class Oscillator:
    """One oscillator on `pin`, counted by PCNT units `2 * unit` and `2 * unit + 1`.

    Pins are GPIO numbers or Pins; both oscillators take the same `gate`. Hertz are
    `scale[0] / scale[1] * code ** EXPONENT`, and a code describes the moment about 62 ms before
    its read, on average. The real frequency may be half to twice `nominal_hz`.
    """

    EXPONENT = 1

    _gate_wave: "machine.PWM | None" = None
    _running = 0  # A bit for each unit.

    def __init__(
        self, unit: int, pin: "int | machine.Pin", nominal_hz: int, gate: "int | machine.Pin"
    ) -> None:
        if unit not in (0, 1):
            raise ValueError("unit must be 0 or 1, not %r" % (unit,))
        if not 100_000 <= nominal_hz <= 2_000_000:
            raise ValueError("nominal_hz must be 100000 to 2000000, not %r" % (nominal_hz,))
        if not hasattr(esp32, "PCNT"):
            raise OSError("no esp32.PCNT: it needs MicroPython 1.26 and a chip with counters")
        edges = 2 if nominal_hz < 1_000_000 else 1
        self.scale = (2 * _GATE_HZ, _CODES_A_COUNT * edges)
        self._nominal = int(nominal_hz) * edges // (2 * _GATE_HZ)
        self._unit = unit
        self._gate = machine.Pin(gate)
        source = machine.Pin(pin, machine.Pin.IN)
        # These lists go by the level of the gate at which that counter stands still.
        self._counters = [self._gated_counter(source, edges, level) for level in (0, 1)]
        self._read_ms: list[Any] = [None, None]
        self._values = [0, 0]
        self._last = 0  # Counts in a turn.
        self._untimed = 0
        self._start_gate()

    def _gated_counter(self, source: machine.Pin, edges: int, still: int) -> "Any":
        pcnt = esp32.PCNT
        counter = pcnt(
            2 * self._unit + still,
            pin=source,
            rising=pcnt.INCREMENT,
            falling=pcnt.INCREMENT if edges == 2 else pcnt.IGNORE,
            mode_pin=self._gate,
            mode_low=pcnt.NORMAL if still else pcnt.HOLD,
            mode_high=pcnt.HOLD if still else pcnt.NORMAL,
            min=-_WRAP_COUNTS,
            max=_WRAP_COUNTS,
        )
        counter.start()
        return counter

    def _start_gate(self) -> None:
        # PCNT has just made the pin an input, so a wave that was running must start anew.
        if Oscillator._gate_wave:
            Oscillator._gate_wave.deinit()
        Oscillator._gate_wave = machine.PWM(self._gate, freq=_GATE_HZ, duty_u16=32768)
        Oscillator._running |= 1 << self._unit

    def read(self) -> int:
        """Return the newest frequency as a code, or -1 if there is none."""
        while True:
            level = self._gate.value()
            now_ms = ticks_ms()
            value = self._counters[level].value()
            if self._gate.value() == level:
                break
        count = (value - self._values[level]) % _WRAP_COUNTS
        self._values[level] = value
        then_ms = self._read_ms[level]
        self._read_ms[level] = now_ms
        if then_ms is None:
            return -1
        # Both moments lie in the same half of the wave, so rounding gives the exact number.
        turns = (ticks_diff(now_ms, then_ms) + _GATE_PERIOD_MS // 2) // _GATE_PERIOD_MS
        if not 1 <= turns <= _MAX_TURNS:
            return -1
        return self._checked_code(count, turns)

    def _checked_code(self, count: int, turns: int) -> int:
        """Put back the wraps, and refuse a count that is far from the one before it.

        A belt does not change by 1.5 % between two reads, but a count does if the oscillator
        ran for part of a turn.
        """
        expected = self._last * turns
        whole = _unwrap(count, expected)
        steady = abs(whole - expected) <= expected >> 6
        self._untimed += 1
        # A change by a whole wrap looks steady, as may a belt that has stopped.
        if not steady or not count or self._untimed >= _TIME_EVERY_READS:
            rough = self._time_roughly()
            if rough >= 0:
                self._untimed = 0
                steady = steady and abs(rough - self._last) < min(_WRAP_COUNTS, self._last) // 2
                if not steady:
                    self._last = max(_unwrap(count, rough * turns), 0) // turns
            elif not count:
                return -1
        if not steady:
            self._untimed = _TIME_EVERY_READS  # The new count has yet to be borne out.
            return -1
        if self._untimed > _TIME_EVERY_READS:
            return -1
        self._last = whole // turns
        if not self._nominal >> 1 <= self._last < 2 * self._nominal:
            return -1
        return whole * _CODES_A_COUNT // turns

    def _time_roughly(self) -> int:
        """Return the counts in a turn to a sixth of a wrap, or -1 if the timing was disturbed."""
        for _ in range(3):
            level = self._gate.value()
            running = self._counters[1 - level]
            before_first = ticks_us()
            first = running.value()
            after_first = ticks_us()
            sleep_us(_TIMING_US)
            before_second = ticks_us()
            second = running.value()
            longest = ticks_diff(ticks_us(), before_first)
            shortest = ticks_diff(before_second, after_first)
            if longest < _LONGEST_TIMING_US and self._gate.value() == level:
                span = (longest + shortest) // 2
                rough: int = (second - first) % _WRAP_COUNTS * (_TURN_US // 8) // span * 8
                if rough * (longest - span) // span < _WRAP_COUNTS // (2 * _MAX_TURNS):
                    return rough
        return -1

    def deinit(self) -> None:
        """Free the counters, and stop the gate unless the other oscillator needs it."""
        for counter in self._counters:
            counter.deinit()
        Oscillator._running &= ~(1 << self._unit)
        if Oscillator._gate_wave and not Oscillator._running:
            Oscillator._gate_wave.deinit()
            Oscillator._gate_wave = None

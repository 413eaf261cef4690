"""The frequency of an LC oscillator, by reciprocal counting in a PIO state machine (rp2).

    from oscillator_rp2 import Oscillator

    belt = Oscillator(0, 14, 1_000_000)
    code = belt.read()  # 16 times a second
    if code >= 0:
        print(belt.scale[0] / belt.scale[1] * code**belt.EXPONENT, "Hz")

The state machine times one window of a fixed number of cycles after another, about 64 a second
and with no dead time between them. A read averages the windows that ended since the last one,
so a code is about 0.26 ppm of the period at 125 MHz, whatever the frequency.
"""

from array import array

import machine
import rp2
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from rp2.asm_pio import (  # noqa: I001
        in_, invert, isr, jmp, label, mov, noblock, null, osr, pin, push, wait, wrap, wrap_target,
        x, x_dec, y, y_dec,
    )  # fmt: skip

_WINDOWS_A_SECOND = const(64)
_WINDOWS_A_CODE = const(4)
_FIFO_WORDS = const(8)
_MAX_CODE = const(0x7FFFFF)
# A tick is two clocks. X runs down from here, so a window may last 28 ms at the fastest clock.
_TIMEOUT_TICKS = const(0x1FFFFF)
_MAX_CLOCK_HZ = const(150_000_000)
# X misses one tick in each cycle, and these between two windows.
_TICKS_BETWEEN_WINDOWS = const(3)


@rp2.asm_pio(fifo_join=rp2.PIO.JOIN_RX)
def _time_windows() -> None:
    # OSR holds the cycles in a window, less one. Each window pushes what is left of X.
    label("find_edge")
    wait(0, pin, 0)
    wait(1, pin, 0)
    wrap_target()
    mov(x, invert(null))
    in_(x, 21)
    mov(x, isr)
    mov(y, osr)
    label("high")
    jmp(x_dec, "still_high")
    label("timed_out")
    mov(isr, null)
    jmp("find_edge")
    label("still_high")
    jmp(pin, "high")
    label("low")
    jmp(pin, "rose")
    jmp(x_dec, "low")
    jmp("timed_out")
    label("rose")
    jmp(y_dec, "high")
    mov(isr, x)
    push(noblock)
    wrap()


class Oscillator:
    """One oscillator on `pin` (a GPIO number or a Pin), timed by state machine `unit`.

    Hertz are `scale[0] / scale[1] * code ** EXPONENT`, and a code describes the moment
    about 39 ms before its read. The real frequency may be 0.6 to 1.7 times `nominal_hz`.
    """

    EXPONENT = -1

    def __init__(self, unit: int, pin: "int | machine.Pin", nominal_hz: int) -> None:
        if unit not in (0, 1):
            raise ValueError("unit must be 0 or 1, not %r" % (unit,))
        if not 100_000 <= nominal_hz <= 2_000_000:
            raise ValueError("nominal_hz must be 100000 to 2000000, not %r" % (nominal_hz,))
        cycles = int(nominal_hz) // _WINDOWS_A_SECOND
        # A whole divider only: a fractional one would add jitter.
        system_hz = machine.freq()
        divider = (system_hz - 1) // _MAX_CLOCK_HZ + 1
        self.scale = (_WINDOWS_A_CODE * cycles * system_hz, 2 * divider)
        self._full_ticks = _TIMEOUT_TICKS + cycles + _TICKS_BETWEEN_WINDOWS
        words = memoryview(array("i", [0] * _FIFO_WORDS))
        self._batches = [words[:count] for count in range(_FIFO_WORDS + 1)]
        # The pull-up keeps a loose wire from counting noise.
        source = machine.Pin(pin, machine.Pin.IN, machine.Pin.PULL_UP)
        self._timer = rp2.StateMachine(
            unit, _time_windows, freq=system_hz // divider, in_base=source, jmp_pin=source
        )
        self._load_osr(cycles - 1)
        self._timer.active(1)

    def _load_osr(self, value: int) -> None:
        # The transmit FIFO is given over to results, so the value goes in five bits at a time.
        run = self._timer.exec
        for shift in (10, 5, 0):
            run("set(y, %d)" % (value >> shift & 31))
            run("in_(y, 5)")
        run("mov(osr, isr)")
        run("mov(isr, null)")

    def read(self) -> int:
        """Return the mean period since the last read as a code, or -1 if there is none."""
        count = self._timer.rx_fifo()
        if not count:
            return -1
        batch = self._batches[count]
        self._timer.get(batch)
        if count == _FIFO_WORDS:
            # A full FIFO drops the newest windows, so nothing tells how old these are.
            return -1
        code = (count * self._full_ticks - sum(batch)) * _WINDOWS_A_CODE // count
        return code if code <= _MAX_CODE else -1

    def deinit(self) -> None:
        """Stop the state machine."""
        self._timer.active(0)

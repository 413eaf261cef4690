"""The tick, sixteen times a second, and which tasks run in each."""

from time import sleep_ms, ticks_add, ticks_diff, ticks_ms, ticks_us

from machine import lightsleep
from micropython import const, kbd_intr

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Task = Callable[[Any, int], None]

TICKS_A_SECOND = const(16)
_TWO_TICKS_MS = const(125)
_LOAD_SECONDS = const(10)
CTRL_C = const(3)


class Schedule:
    """A task is called with the time at which its tick was due, and the ticks skipped before it."""

    def __init__(self) -> None:
        self.running = True
        self.light = False  # Whether to stop the clocks between ticks.
        self.load_permille = 0
        self._phases: list[list[Task]] = [[]] * TICKS_A_SECOND

    def plan(self, tasks: "list[tuple[int, Task]]") -> None:
        """Take (period in ticks, task) pairs. Periods are powers of two, and order is kept."""
        by_period = {
            period: [task for every, task in tasks if every <= period]
            for period in (1, 2, 4, 8, 16)
        }
        for phase in range(TICKS_A_SECOND):
            self._phases[phase] = by_period[phase & -phase or TICKS_A_SECOND]

    def run(self) -> None:
        phases = self._phases
        # Locals are found several times faster than globals.
        now_ms, now_us, diff, add = ticks_ms, ticks_us, ticks_diff, ticks_add
        sleep, interrupt_on = sleep_ms, kbd_intr
        due = now_ms()
        step = _TWO_TICKS_MS // 2
        phase = awake_us = seconds = 0
        while self.running:
            wait = diff(due, now_ms())
            # Ctrl-C may interrupt only the sleep, or a log would end in half a tick. At other
            # times it arrives as a character, and the console raises it.
            interrupt_on(CTRL_C)
            while self.light and wait > 1:  # Any interrupt ends it early.
                lightsleep(wait)
                wait = diff(due, now_ms())
            sleep(wait if wait > 0 else 0)
            interrupt_on(-1)
            woke = now_us()
            missed = 0
            while diff(now_ms(), due) >= step:
                due = add(due, step)
                step = _TWO_TICKS_MS - step
                missed += 1
                phase = 0  # After a stall everything is overdue.
            for task in phases[phase]:
                task(due, missed)
            due = add(due, step)
            step = _TWO_TICKS_MS - step
            awake_us += diff(now_us(), woke)
            phase = (phase + 1) & (TICKS_A_SECOND - 1)
            if not phase:
                seconds += 1
                if seconds == _LOAD_SECONDS:
                    self.load_permille = awake_us // (1000 * _LOAD_SECONDS)
                    awake_us = seconds = 0

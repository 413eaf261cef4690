"""`machine.ADC`, and an rp2's `lightsleep`, `freq` and `mem32`, with their pitfalls."""

from ..chips.base import Violation
from . import state
from .clocks import sleep_ms
from .pins import PWM, gpio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_VSYS = 29
_RADIO_SELECT = 25
_USB_FRAME = 0x50110048
_SCRATCH = {"RP2040": 0x4005800C, "RP2350": 0x400D800C}
_WAKING_NS = 170_000
# A guess at how often an interrupt that the firmware knows nothing of cuts a sleep short.
_EARLY_ONE_IN = 32


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin: "Any", atten: int = ATTN_11DB) -> None:
        self._number = gpio(pin)
        first, last = state.board.plan["analog_pins"]
        if not first <= self._number <= last:
            raise ValueError("Pin doesn't have ADC capabilities")

    def read_uv(self) -> int:
        board, plan = state.board, state.board.plan
        if self._number == plan["pins"].get("battery"):
            return board.supply.cell_mv() * 1000 // 2
        if self._number != _VSYS or plan["supply"] != "vsys":
            return 0
        if "WL_GPIO2" in plan["named_pins"] and board.levels.get(_RADIO_SELECT) != 1:
            return 0
        return board.supply.system_mv() * 1000 // 3

    def read_u16(self) -> int:
        code = self.read_uv() * 4095 // 3_300_000
        return code << 4 | code >> 8


class Registers:
    """The number of the last USB frame, and a word that outlasts every reset but power-on."""

    def __getitem__(self, address: int) -> int:
        if address == _USB_FRAME:
            return state.board.usb.frame()
        self._require_scratch(address)
        return state.board.scratch

    def __setitem__(self, address: int, value: int) -> None:
        self._require_scratch(address)
        if not state.clock.reset_cause:
            state.board.scratch = value

    def _require_scratch(self, address: int) -> None:
        if address != _SCRATCH[state.board.plan["chip"]]:
            state.board.refuse(Violation("mem32: 0x%08X is not modelled" % address))


def freq(hz: int = 0) -> "int | None":
    if not hz:
        return state.board.clock_hz
    state.board.clock_hz = hz
    return None


def lightsleep(duration_ms: int) -> None:
    """Only the timer runs, so the time of day stands still. Waking undoes `freq`."""
    board, clock = state.board, state.clock
    if duration_ms <= 1:
        sleep_ms(duration_ms)
        return
    if board.pio_running or PWM.running or board.radio_powered:
        board.refuse(Violation("lightsleep: it stops the PIO, PWM and the radio chip's bus"))
    start_ns, duration_ns = clock.now_ns, duration_ms * 1_000_000
    if not board.chance() % _EARLY_ONE_IN:
        duration_ns = board.chance() % duration_ns
    # An RP2350's watchdog stands still too.
    paused = board.watchdog if board.plan["chip"] == "RP2350" else None
    if paused:
        paused.due_ns += duration_ns
    board.asleep = True
    try:
        clock.doze(duration_ns)
    finally:
        board.asleep = False
    slept_ns = clock.now_ns - start_ns
    if paused:
        paused.due_ns -= duration_ns - slept_ns
    board.asleep_ns += slept_ns
    board.rtc_at_zero_ns -= slept_ns
    board.clock_hz = board.peripheral_hz = board.plan["clock_hz"]
    clock.sleep(_WAKING_NS)

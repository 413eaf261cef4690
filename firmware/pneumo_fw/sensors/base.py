"""What all sensors share: the batch in which samples wait, and recovery from faults.

A call costs an RP2040 thousands of cycles, so samples gather in batches and are recorded about
once a second. All the samples of a batch are consecutive and have the same flags.
"""

from array import array
from time import ticks_add, ticks_diff, ticks_ms

from micropython import const

from pneumo_shared.logformat import GAP_FAULT, GAP_RESTART, GAP_STALL, HELD

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from pneumo_fw.sensors.buses import Buses

# A chip with no queue may miss this many ticks and have them filled with its last sample.
HOLD_LIMIT = const(2)
# A second's ticks, and some to spare.
POLLED_ROOM = const(20)
_TICK_MS = const(62)
_RETRY_MS = const(900)
# On esp32 a stuck I2C bus blocks each try for 300 ms or more, which costs the other sensors a gap.
_SLOW_TRY_MS = const(100)
_SLOW_RETRY_MS = const(30_000)
_NO_ANSWER = const((5, 19, 110, 116))  # EIO, ENODEV and ETIMEDOUT, which I2C raises on the ports.


class Batch:
    """The samples of one stream that have not been recorded yet."""

    def __init__(self, name: str, room: int) -> None:
        self.name = name
        self.samples = array("i", bytes(4 * room))
        self.count = 0
        self.flags = 0
        self.lost = GAP_RESTART  # The cause of a gap before these samples, if there is one.
        self.time: Any = 0  # The ticks_ms by which the newest sample had arrived.
        self.last = 0  # The newest sample that has been recorded.

    def clear(self) -> None:
        if self.count:
            self.last = self.samples[self.count - 1]
            self.count = self.lost = 0


class Sensor:
    """A chip that is opened, read every `period` ticks, and opened again whenever it fails.

    A subclass gives `open` and `read`. Both raise OSError for a fault, and neither may wait for
    long: the other sensors go on in the same loop.
    """

    name = ""
    period = 1
    registers: "tuple[int, ...]" = ()

    def __init__(self, buses: "Buses", settings: "dict[str, Any]", batches: "list[Batch]") -> None:
        self.buses = buses
        self.settings = settings
        self.batches = batches
        # The owner sets this to a function that records and clears every batch.
        self.hand_over: Callable[[], None]
        self.chip: Any = None
        self.ready = False  # True once samples flow.
        self.fault = ""
        self.faults = 0
        self._tried: Any = 0
        self._retry_ms = 0
        self._step = self._reopen

    def open(self) -> "Any":
        """Find and configure the chip, and return its driver."""
        raise NotImplementedError

    def read(self, due: "Any", missed: int) -> None:
        """Add to the batches. `due` is when this tick was due, and `missed` ticks were skipped."""
        raise NotImplementedError

    def close(self) -> None:
        """Leave the chip idle."""

    def poll(self, due: "Any", missed: int) -> None:
        try:
            self._step(due, missed)
        except (OSError, ValueError) as error:
            self._fail(error)

    def shut_down(self) -> None:
        try:
            self.close()
        except OSError:  # A chip that is gone is idle enough.
            pass

    def restart(self, cause: int = GAP_RESTART) -> None:
        """Have the chip opened afresh."""
        self.lose(cause)
        self.chip = None
        self.ready = False
        self._step = self._reopen

    def settle(self, cause: int) -> None:
        """Keep the chip open, but count it as not ready until samples flow again."""
        self.lose(cause)
        self.ready = False
        self._step = self._read_until_ready

    def lose(self, cause: int) -> None:
        """Say that the next samples do not follow on from the last."""
        if any([batch.count for batch in self.batches]):
            self.hand_over()
        for batch in self.batches:
            batch.lost = cause

    def _reopen(self, due: "Any", missed: int) -> None:
        if self._retry_ms and ticks_diff(ticks_ms(), self._tried) < self._retry_ms:
            return
        self._tried = ticks_ms()
        self.chip = self.open()
        self._retry_ms = 0
        self._step = self._read_until_ready

    def _read_until_ready(self, due: "Any", missed: int) -> None:
        self.read(due, missed)
        if self.batches[0].count:
            self.ready = True
            self.fault = ""
            self._step = self.read

    def _fail(self, error: Exception) -> None:
        silent = bool(error.args) and error.args[0] in _NO_ANSWER
        self.fault = "no answer on the bus" if silent else str(error) or "fault"
        now = ticks_ms()
        if self.chip is None and ticks_diff(now, self._tried) > _SLOW_TRY_MS:
            self._retry_ms = _SLOW_RETRY_MS
        else:  # A glitch in a working chip deserves another try at once.
            self._retry_ms = 0 if self.ready else _RETRY_MS
        self._tried = now
        self.faults += self.ready
        self.restart(GAP_FAULT)


class PolledSensor(Sensor):
    """A chip with no queue, which gives each of its streams one sample a tick."""

    def __init__(
        self, buses: "Buses", settings: "dict[str, Any]", names: "tuple[str, ...]"
    ) -> None:
        super().__init__(buses, settings, [Batch(name, POLLED_ROOM) for name in names])
        self.values = [0] * len(names)
        self.flags = 0

    def put(self, flags: int, due: "Any", missed: int) -> None:
        """Add `values` to the batches. `flags` holds a byte for each, the first one's lowest."""
        if missed or flags != self.flags:
            self._prepare(flags, due, missed)
        values = self.values
        place = 0
        for batch in self.batches:
            count = batch.count
            batch.samples[count] = values[place]
            batch.count = count + 1
            batch.time = due
            place += 1  # noqa: SIM113 (enumerate would allocate)

    def _prepare(self, flags: int, due: "Any", missed: int) -> None:
        self.hand_over()
        if missed and not self.batches[0].lost:
            if missed > HOLD_LIMIT:
                self.lose(GAP_STALL)
            else:
                for batch in self.batches:
                    for place in range(missed):
                        batch.samples[place] = batch.last
                    batch.count = missed
                    batch.flags |= HELD
                    batch.time = ticks_add(due, -_TICK_MS)
                self.hand_over()
        self.flags = flags
        for batch in self.batches:
            batch.flags = flags & 0xFF
            flags >>= 8

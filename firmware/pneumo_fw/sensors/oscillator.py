"""Two inductance belts in LC oscillators that the MCU counts."""

from micropython import const

from pneumo_fw.sensors.base import HOLD_LIMIT, PolledSensor
from pneumo_shared.logformat import GAP_STALL, HELD, LEAD_OFF, NO_OSCILLATION
from pneumo_shared.streams import BELTS, OSCILLATOR_SHIFTS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from pneumo_fw.sensors.buses import Buses

# After a start or a stall, a counter needs up to this many reads to measure again.
_RECOVERY_READS = const(4)


class OscillatorSensor(PolledSensor):
    name = "oscillator"

    def __init__(self, buses: "Buses", settings: "dict[str, Any]") -> None:
        self._shift = OSCILLATOR_SHIFTS[buses.board["port"]]
        self._silent = [0, 0]
        # rp2 measures the period, which rises on inspiration, and esp32 the frequency.
        self._sign = 1 if buses.board["port"] == "rp2" else -1
        self._patience = 0
        super().__init__(buses, settings, BELTS)

    def open(self) -> "Any":
        pins = self.buses.pins
        nominal_hz = self.settings["nominal_hz"]
        self._patience = _RECOVERY_READS
        if self.buses.board["port"] == "rp2":
            from oscillator_rp2 import Oscillator as Timed

            return [Timed(unit, pins[BELTS[unit]], nominal_hz) for unit in (0, 1)]
        from oscillator_esp32 import Oscillator as Gated

        return [Gated(unit, pins[BELTS[unit]], nominal_hz, pins["gate"]) for unit in (0, 1)]

    def close(self) -> None:
        for counter in self.chip or ():
            counter.deinit()

    def read(self, due: "Any", missed: int) -> None:
        thorax, abdomen = self.chip
        first, second = thorax.read(), abdomen.read()
        if first < 0 or second < 0 or missed or self.flags or self._patience:
            self._take_with_care((first, second), due, missed)
            return
        values, sign, shift = self.values, self._sign, self._shift
        values[0] = sign * (first >> shift)
        values[1] = sign * (second >> shift)
        self.put(0, due, 0)

    def _take_with_care(self, codes: "tuple[int, int]", due: "Any", missed: int) -> None:
        if missed > HOLD_LIMIT and self.ready:
            self._patience = _RECOVERY_READS
            self.lose(GAP_STALL)
        if self._patience and (codes[0] < 0 or codes[1] < 0):
            self._patience -= 1
            return
        self._patience = 0
        flags = 0
        for unit in range(2):
            if codes[unit] >= 0:
                self._silent[unit] = 0
                self.values[unit] = self._sign * (codes[unit] >> self._shift)
            else:
                flags |= self._without_sample(unit) << 8 * unit
        self.put(flags, due, missed)

    def _without_sample(self, unit: int) -> int:
        """Return the flags for a belt that gave no measurement, and so repeats its last."""
        if self.batches[unit].lost and not self.batches[unit].count:
            self._silent[unit] = HOLD_LIMIT
        if self._silent[unit] < HOLD_LIMIT:
            self._silent[unit] += 1
            return HELD
        return HELD | LEAD_OFF | NO_OSCILLATION


SENSOR = OscillatorSensor

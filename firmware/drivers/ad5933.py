"""AD5933 impedance converter over I2C, on its internal clock.

    from machine import I2C
    from ad5933 import AD5933

    chip = AD5933(I2C(0), current_source=True)
    reference = chip.calibrate(50_000, 470.0)  # with a 470 ohm resistor in place
    ohms, degrees = chip.impedance(reference)  # with the unknown in place
    for hertz, real, imaginary in chip.sweep(10_000, 5_000, 19):
        print(hertz, real, imaginary)

NEVER connect the bare chip to a person: it is a voltage source with a DC offset. It needs DC
blocking, a limited current source, a differential amplifier, and a battery or medical isolation.
"""

import math
import time

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from machine import I2C

_ADDRESS = const(0x0D)
_CONTROL = const(0x80)
_START_FREQUENCY = const(0x82)
_INCREMENT = const(0x85)
_INCREMENTS = const(0x88)
_SETTLING = const(0x8A)
_STATUS = const(0x8F)
_REAL = const(0x94)
_SET_POINTER = const(0xB0)
_BLOCK_READ = const(0xA100)

_EXCITE = const(1)
_START_SWEEP = const(2)
_NEXT_FREQUENCY = const(3)
_REPEAT = const(4)
_POWER_DOWN = const(10)
_STANDBY = const(11)

_DATA_READY = const(2)
_CLOCK_HZ = const(16_776_000)
# The datasheet's ranges 1 to 4 are not in the order of their codes.
_RANGE_BITS = const((0, 3, 2, 1))

REGISTERS = tuple(range(0x80, 0x8C)) + (_STATUS,)


def magnitude(real: int, imaginary: int) -> int:
    """Return the floor of hypot(real, imaginary) without leaving the small integers."""
    a = min(abs(real), 32767)
    b = min(abs(imaginary), 32767)
    if a < b:
        a, b = b, a
    # The largest extra with (a + extra)^2 <= a^2 + b^2, found a bit at a time.
    square = b * b
    extra = 0
    bit = 8192
    while bit:
        trial = extra | bit
        if trial <= square // (2 * a + trial):
            extra = trial
        bit >>= 1
    return a + extra


class AD5933:
    """`current_source` says that a front end drives a current, so magnitude grows with ohms."""

    def __init__(
        self,
        i2c: "I2C",
        *,
        current_source: bool,
        output_range: int = 1,
        gain: int = 1,
        settling_cycles: int = 15,
    ) -> None:
        if output_range not in (1, 2, 3, 4):
            raise ValueError(f"output_range must be 1 to 4, not {output_range}")
        if gain not in (1, 5):
            raise ValueError(f"gain must be 1 or 5, not {gain}")
        if not 0 <= settling_cycles <= 511:
            raise ValueError(f"settling_cycles must be 0 to 511, not {settling_cycles}")
        self._i2c = i2c
        self._current_source = current_source
        self._drive = _RANGE_BITS[output_range - 1] << 1 | (gain == 1)
        self._byte = bytearray(1)
        self._result = bytearray(4)
        self.real = 0
        self.imaginary = 0
        self.power_down()
        self._write(_CONTROL + 1, 0)
        # There is no id register, so a value that reads back must do.
        self._write_number(_SETTLING, settling_cycles, 2)
        if self.read(_SETTLING) << 8 | self.read(_SETTLING + 1) != settling_cycles:
            raise OSError("wrong chip id: registers do not read back")

    def start(self, frequency_hz: int, step_hz: int = 0, points: int = 1) -> None:
        """Excite and begin the first measurement. Collect it with fetch()."""
        if not 1 <= points <= 512:
            raise ValueError(f"points must be 1 to 512, not {points}")
        last_hz = frequency_hz + step_hz * (points - 1)
        if not 1000 <= frequency_hz <= last_hz <= 100_000:
            raise ValueError(f"{frequency_hz} to {last_hz} Hz is not within 1000 to 100000 Hz")
        self._command(_STANDBY)
        self._write_number(_START_FREQUENCY, (frequency_hz << 29) // _CLOCK_HZ, 3)
        self._write_number(_INCREMENT, (step_hz << 29) // _CLOCK_HZ, 3)
        self._write_number(_INCREMENTS, points - 1, 2)
        self._command(_EXCITE)
        time.sleep_ms(10)  # The front end's DC blocking charges.
        self._command(_START_SWEEP)

    def fetch(self) -> bool:
        """Put a finished measurement in `real` and `imaginary`. Return False if there is none."""
        if not self.read(_STATUS) & _DATA_READY:
            return False
        data = self._result
        self._write(_SET_POINTER, _REAL)
        self._i2c.readfrom_mem_into(_ADDRESS, _BLOCK_READ + 4, data, addrsize=16)
        self.real = ((data[0] << 8 | data[1]) ^ 0x8000) - 0x8000
        self.imaginary = ((data[2] << 8 | data[3]) ^ 0x8000) - 0x8000
        return True

    def repeat(self) -> None:
        """Begin another measurement at the same frequency."""
        self._command(_REPEAT)

    def power_down(self) -> None:
        self._command(_POWER_DOWN)

    def sweep(self, start_hz: int, step_hz: int, points: int) -> "Iterator[tuple[int, int, int]]":
        """Yield (hertz, real, imaginary) for each frequency, and power down."""
        self.start(start_hz, step_hz, points)
        try:
            for point in range(points):
                if point:
                    self._command(_NEXT_FREQUENCY)
                self._wait()
                yield start_hz + point * step_hz, self.real, self.imaginary
        finally:
            self.power_down()

    def measure(self, frequency_hz: int, repeats: int = 16) -> "tuple[float, float]":
        """Return the mean magnitude and raw phase in degrees at one frequency, and power down."""
        real = imaginary = 0
        for _, x, y in self.sweep(frequency_hz, 0, repeats):
            real += x
            imaginary += y
        size = math.sqrt(real * real + imaginary * imaginary) / repeats
        return size, math.degrees(math.atan2(imaginary, real))

    def calibrate(self, frequency_hz: int, ohms: float) -> "tuple[int, float, float, float]":
        """Measure a known resistor. The result holds for this frequency, range and gain only."""
        size, phase = self.measure(frequency_hz)
        if size < 1:
            raise OSError("no signal from the calibration resistor")
        return frequency_hz, ohms, size, phase

    def impedance(self, reference: "tuple[int, float, float, float]") -> "tuple[float, float]":
        """Return ohms, and degrees of phase against the resistor that calibrate() measured."""
        frequency_hz, ohms, reference_size, reference_phase = reference
        size, phase = self.measure(frequency_hz)
        ratio = size / reference_size
        if not self._current_source:
            ratio = 1 / ratio if ratio else float("inf")
        return ohms * ratio, (phase - reference_phase + 180) % 360 - 180

    def read(self, register: int) -> int:
        self._write(_SET_POINTER, register)
        self._i2c.readfrom_into(_ADDRESS, self._byte)
        return self._byte[0]

    def _wait(self) -> None:
        for _ in range(600):  # 511 settling cycles at 1 kHz take 511 ms.
            time.sleep_ms(1)
            if self.fetch():
                return
        raise OSError("no measurement arrived")

    def _command(self, command: int) -> None:
        self._write(_CONTROL, command << 4 | self._drive)

    def _write(self, register: int, value: int) -> None:
        self._byte[0] = value
        self._i2c.writeto_mem(_ADDRESS, register, self._byte)

    def _write_number(self, register: int, value: int, size: int) -> None:
        for place in range(size):
            self._write(register + place, value >> 8 * (size - 1 - place) & 0xFF)

"""MAX30001 and MAX30001G: bioimpedance, ECG and R-to-R over SPI, with a 32.768 kHz FCLK.

    from array import array
    from machine import SPI, Pin
    from max30001 import MAX30001

    chip = MAX30001(SPI(0, 4_000_000), Pin(17, Pin.OUT, value=1))
    chip.configure(current_ua=32, frequency_hz=40960)
    while not chip.locked():
        pass
    chip.synch()
    samples = array("i", bytes(4 * 8))
    count = chip.read_bioz(samples)  # call at least every 250 ms
    ohms = samples[0] * 1e6 / (2**19 * 32 * 20)

Use it on a person only from a battery or through medical isolation.
"""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from machine import SPI, Pin

    # Viper knows these names itself. To it, `object` is any Python value.
    ptr8: Any = ...
    ptr32: Any = ...
    object = Any

_STATUS = const(0x01)
_MNGR_INT = const(0x04)
_MNGR_DYN = const(0x05)
_SW_RST = const(0x08)
_SYNCH = const(0x09)
_FIFO_RST = const(0x0A)
_INFO = const(0x0F)
_CNFG_GEN = const(0x10)
_CNFG_EMUX = const(0x14)
_CNFG_ECG = const(0x15)
_CNFG_BMUX = const(0x17)
_CNFG_BIOZ = const(0x18)
_CNFG_BIOZ_LC = const(0x1A)
_CNFG_RTOR1 = const(0x1D)
_ECG_BURST = const(0x20)
_BIOZ_BURST = const(0x22)
_RTOR = const(0x25)

_TAG_FLAGGED = const(1)
_TAG_LAST = const(2)
_TAG_EMPTY = const(6)
_TAG_OVERFLOW = const(7)
_FLAGGED = const(1 << 16)

# Bits of status().
ECG_LEAD_OFF = const(1 << 20)
BIOZ_OVER = const(1 << 17)
BIOZ_UNDER = const(1 << 16)
DRIVE_OPEN = const(1 << 15)
NEW_BEAT = const(1 << 10)
PLL_UNLOCKED = const(1 << 8)

OVERFLOW = const(-1)
NO_BEAT = const(0x3FFF)

# Registers that can be read without side effects.
REGISTERS = (0x02, 0x03, 0x04, 0x05, 0x0F, 0x10, 0x12, 0x14, 0x15, 0x17, 0x18, 0x1A, 0x1D, 0x1E)

_FREQUENCIES_HZ = const((131072, 81920, 40960, 18204, 8192, 4096, 2048, 1024, 512, 256, 128))
_CURRENT_LIMITS_UA = const((96, 96, 96, 96, 80, 32, 16, 8, 8, 8, 8))
_CURRENTS_UA = const((8, 16, 32, 48, 64, 80, 96))


def _code(name: str, value: int, choices: "tuple[int, ...]") -> int:
    if value not in choices:
        raise ValueError(f"{name} must be one of {choices}, not {value}")
    return choices.index(value)


@micropython.viper
def _read_words(read_into: object, word: object, samples: object, at: int, shift: int) -> int:
    """Clock out a burst, a word at a time: the datasheet warns against reading past the last."""
    raw = ptr8(word)
    out = ptr32(samples)
    room = int(len(samples))  # noqa: RUF046 (to viper, a call returns an object)
    flagged = 0
    while at < room:
        read_into(word)
        tag = (raw[2] >> 3 if shift == 6 else raw[2]) & 7
        if tag == _TAG_OVERFLOW:
            return OVERFLOW
        if tag == _TAG_EMPTY:
            break
        out[at] = (((raw[0] ^ 0x80) << 16 | raw[1] << 8 | raw[2]) - 0x800000) >> shift
        at += 1
        if tag & _TAG_FLAGGED:
            flagged = _FLAGGED
        if tag & _TAG_LAST:
            break
    return at + flagged


class MAX30001:
    def __init__(self, spi: "SPI", cs: "Pin") -> None:
        self._spi = spi
        self._cs = cs
        self._out = bytearray(4)
        self._in = bytearray(4)
        self._command = bytearray(1)
        self._word = bytearray(3)
        self._read_into = spi.readinto
        self._general = 0
        # Whether the last FIFO read met a sample out of range (BioZ) or in fast recovery (ECG).
        self.flagged = False
        self.power_down()
        self.read(_INFO)  # INFO is invalid as the first command after a reset.
        self.info = self.read(_INFO)
        if self.info in (0, 0xFFFFFF):
            raise OSError("nothing answers on SPI: MISO stays " + ("high" if self.info else "low"))
        if self.info & 0xF03000 != 0x501000:
            raise OSError(f"wrong chip id 0x{self.info:06x}")

    def configure(
        self,
        *,
        current_ua: int = 32,
        frequency_hz: int = 40960,
        gain: int = 20,
        rate_hz: int = 32,
        ecg_rate_hz: int = 128,
        ecg_gain: int = 20,
        electrodes: int = 4,
        test_load: bool = False,
    ) -> None:
        """Turn on BioZ, ECG and R-to-R. Then wait for locked() and call synch().

        `test_load` measures the built-in steady 625 ohm load in place of the electrodes.
        """
        carrier = _code("frequency_hz", frequency_hz, _FREQUENCIES_HZ)
        current = _code("current_ua", current_ua, _CURRENTS_UA) + 1
        if current_ua > _CURRENT_LIMITS_UA[carrier]:
            limit = _CURRENT_LIMITS_UA[carrier]
            raise ValueError(f"{current_ua} uA is forbidden at {frequency_hz} Hz; at most {limit}")
        four_wire = 1 - _code("electrodes", electrodes, (4, 2))
        # The analog high-pass acts on the carrier, so it stays at least 20 times below it.
        high_pass = 2 if carrier < 4 else 0 if carrier < 6 else 6
        # No digital high-pass, which would remove slow breathing; low noise; 4 Hz low-pass.
        bioz = _code("rate_hz", rate_hz, (64, 32)) << 23 | high_pass << 20 | 0x041000
        bioz |= _code("gain", gain, (10, 20, 40, 80)) << 16 | carrier << 8 | current << 4
        bioz |= four_wire << 7  # With four electrodes, a lost drive lead shows as compliance.
        ecg = _code("ecg_rate_hz", ecg_rate_hz, (512, 256, 128)) << 22 | 0x005000
        ecg |= _code("ecg_gain", ecg_gain, (20, 40, 80, 160)) << 16
        # Both channels, and 10 nA DC lead-off on the ECG. The lead bias serves one channel, and
        # goes to BioZ, since the ECG may be left off. At 50 Mohm, the 10 nA of a lone ECG lead
        # move the body by 0.25 V, which the inputs allow. An open lead reads over range with two
        # electrodes, and under range with four.
        self._general = 0x0C1223 | (1 if four_wire else 2) << 14

        # The G part drives nanoamperes unless this bit is set. On the plain part it is only the
        # polarity of pace detection, which is off.
        self.write(_CNFG_BIOZ_LC, self.read(_CNFG_BIOZ_LC) | 1 << 23)
        self.write(_MNGR_INT, 0x7B0014)  # Reading RTOR, not STATUS, clears NEW_BEAT.
        self.write(_MNGR_DYN, 0x3FFA04)  # Over range from 98 % of full scale, under 128 codes.
        self.write(_CNFG_EMUX, 0)
        self.write(_CNFG_ECG, ecg)
        self.write(_CNFG_BMUX, 0x300F40 if test_load else 0x000040)
        self.write(_CNFG_BIOZ, bioz)
        self.write(_CNFG_RTOR1, 0x3FA300)
        self.write(_CNFG_GEN, self._general)

    def locked(self) -> bool:
        """Whether the PLL has locked. It never does without the 32.768 kHz clock."""
        return not self.read(_STATUS) & PLL_UNLOCKED

    def configured(self) -> bool:
        """Whether the chip still holds its settings: not after a reset, nor when unplugged."""
        return self.read(_CNFG_GEN) == self._general

    def synch(self) -> None:
        """Empty both FIFOs and restart the filters and R-to-R, so that the channels line up."""
        self.write(_SYNCH, 0)

    def reset_fifos(self) -> None:
        """Empty both FIFOs and clear an overflow. The filters run on."""
        self.write(_FIFO_RST, 0)

    def power_down(self) -> None:
        """Stop the drive current and both channels. configure() starts them again."""
        self.write(_SW_RST, 0)

    def status(self) -> int:
        return self.read(_STATUS)

    def read_interval(self) -> int:
        """Return the latest R-R interval in 1/128 s, or NO_BEAT if the counter ran out."""
        return self.read(_RTOR) >> 10

    def read_bioz(self, samples: "array[int]", at: int = 0) -> int:
        """Move waiting 20-bit samples into `samples` from `at`. Return their end, or OVERFLOW."""
        return self._drain(_BIOZ_BURST, samples, at, 4)

    def read_ecg(self, samples: "array[int]", at: int = 0) -> int:
        """Move waiting 18-bit samples into `samples` from `at`. Return their end, or OVERFLOW."""
        return self._drain(_ECG_BURST, samples, at, 6)

    def _drain(self, register: int, samples: "array[int]", at: int, shift: int) -> int:
        self._command[0] = register << 1 | 1
        try:
            self._cs(0)
            self._spi.write(self._command)
            end = _read_words(self._read_into, self._word, samples, at, shift)
        finally:
            self._cs(1)
        self.flagged = end >= _FLAGGED
        return end - _FLAGGED if self.flagged else end

    def read(self, register: int) -> int:
        self._out[0] = register << 1 | 1
        reply = self._in
        try:
            self._cs(0)
            self._spi.write_readinto(self._out, reply)
        finally:
            self._cs(1)
        return reply[1] << 16 | reply[2] << 8 | reply[3]

    def write(self, register: int, value: int) -> None:
        frame = self._in
        frame[0] = register << 1
        frame[1] = value >> 16
        frame[2] = value >> 8 & 0xFF
        frame[3] = value & 0xFF
        try:
            self._cs(0)
            self._spi.write(frame)
        finally:
            self._cs(1)

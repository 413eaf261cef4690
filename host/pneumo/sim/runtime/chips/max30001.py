"""The MAX30001 and MAX30001G as their SPI bus sees them: registers, commands and status."""

from .base import NEVER, Violation
from .max30001_bioz import BioZ
from .max30001_ecg import Ecg, RToR
from .max30001_fifo import TAG_EMPTY, TAG_LAST

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .base import Beats, Clock, Signal

_STATUS = 0x01
_MNGR_INT = 0x04
_MNGR_DYN = 0x05
_SW_RST = 0x08
_SYNCH = 0x09
_FIFO_RST = 0x0A
_INFO = 0x0F
_CNFG_GEN = 0x10
_CNFG_CAL = 0x12
_CNFG_EMUX = 0x14
_CNFG_ECG = 0x15
_CNFG_BMUX = 0x17
_CNFG_BIOZ = 0x18
_PACE_OR_LC = 0x1A
_CNFG_RTOR1 = 0x1D
_CNFG_RTOR2 = 0x1E
_ECG_BURST = 0x20
_BIOZ_BURST = 0x22
_BIOZ_FIFO = 0x23
_RTOR = 0x25

_AT_RESET = {
    0x02: 0x000003,
    0x03: 0x000003,
    _MNGR_INT: 0x7B0004,
    _MNGR_DYN: 0x3FFFFF,
    _CNFG_GEN: 0x000004,
    _CNFG_CAL: 0x004800,
    _CNFG_EMUX: 0x300000,
    _CNFG_ECG: 0x805000,
    _CNFG_BMUX: 0x300040,
    _CNFG_BIOZ: 0x201800,
    _PACE_OR_LC: 0x000055,
    _CNFG_RTOR1: 0x3F2300,
    _CNFG_RTOR2: 0x202400,
}
_BURSTS = (_ECG_BURST, _BIOZ_BURST)
_COMMANDS = (_SW_RST, _SYNCH, _FIFO_RST)
_NO_OPS = (0x00, 0x7F)
_EN_ECG = 1 << 19
_EN_BIOZ = 1 << 18
_RRINT = 1 << 10
_PLLINT = 1 << 8
_LOCK_NS = 20_000_000  # Guess: the datasheet gives no lock time.


class Max30001:
    """One chip. `impedance` maps a low-pass corner in Hz to micro-ohms; `ecg` is in nanovolts."""

    MAX_BAUD = 12_000_000

    def __init__(
        self,
        clock: "Clock",
        impedance: "dict[int, Signal]",
        ecg: "Signal",
        beats: "Beats",
        *,
        variant_g: bool = False,
        noise_mohm: float = 5.0,
        drift_ppm: float = 0.0,
        seed: int = 0,
    ) -> None:
        self._clock = clock
        self._variant_g = variant_g
        self._bioz = BioZ(impedance, ecg, variant_g, noise_mohm, drift_ppm, seed)
        self._ecg = Ecg(ecg, drift_ppm, seed + 1)
        self._rtor = RToR(beats, ecg, drift_ppm)
        self._has_fclk = True
        # While MISO is broken a driver cannot see tags or flags, so it is not blamed for them.
        self.heard = True
        self.selected = False
        self._count = 0
        self._command = 0
        self._word = 0
        self._drained = False
        self.power_on()

    def power_on(self) -> None:
        self._registers = dict(_AT_RESET)
        self._first_command = True
        self._locked_at_ns = NEVER
        self._latched = 0
        self._needs_synch = False
        self._configure()
        self._restart(False)

    def set_fclk(self, running: bool) -> None:
        """Connect or cut the 32.768 kHz clock. Guess: without it no sample ever comes."""
        self._has_fclk = running
        self._relock()
        self._restart(False)

    def select(self) -> None:
        self.selected = True
        self._count = 0

    def deselect(self) -> None:
        self.selected = False

    def exchange(self, byte: int) -> int:
        if not self.selected:
            return 0
        count = self._count
        self._count = count + 1
        if count == 0:
            self._command = byte
            self._word = 0
            self._drained = False
            return 0
        command = self._command
        if not command & 1:
            if count <= 3:
                self._word = self._word << 8 | byte
                if count == 3:
                    self._write(command >> 1, self._word)
            return 0
        place = (count - 1) % 3
        if place == 0:
            more = count == 1 or command >> 1 in _BURSTS
            self._word = self._read(command >> 1) if more else 0
        return self._word >> (16 - 8 * place) & 0xFF

    def _read(self, address: int) -> int:
        first, self._first_command = self._first_command, False
        if _ECG_BURST <= address <= _BIOZ_FIFO:
            return self._read_fifo(address >= _BIOZ_BURST)
        if address == _STATUS:
            return self._read_status()
        if address == _RTOR:
            self._rtor.update(self._clock.now_ns)
            if self._registers[_MNGR_INT] >> 4 & 3 == 1:
                self._rtor.flagged = False
            return self._rtor.interval << 10
        if address == _INFO:
            # Guess: the invalid first answer is 0, and the plain part's revision is 1.
            return 0 if first else 0x541003 if self._variant_g else 0x511000
        if address in self._registers:
            return self._registers[address]
        if address in _NO_OPS or (0x30 <= address <= 0x47 and not self._variant_g):
            return 0
        raise Violation("MAX30001: register 0x%02X cannot be read" % address)

    def _read_fifo(self, bioz: bool) -> int:
        if self._drained and self.heard:
            raise Violation("MAX30001: a burst went on past the FIFO's last word")
        word = (self._bioz if bioz else self._ecg).pop(self._clock.now_ns)
        tag = word & 7 if bioz else word >> 3 & 7
        if self._needs_synch and tag < TAG_EMPTY and self.heard:
            raise Violation("MAX30001: samples were read after a change of settings with no SYNCH")
        self._drained = bool(tag & TAG_LAST)
        return word

    def _read_status(self) -> int:
        now_ns = self._clock.now_ns
        causes = self._bioz.causes(now_ns) | self._ecg.causes(now_ns)
        if now_ns < self._locked_at_ns and self._registers[_CNFG_GEN] & (_EN_ECG | _EN_BIOZ):
            causes |= _PLLINT
        # A latched flag shows once more, in the first read after its cause has ended.
        status = causes | self._latched
        self._latched = causes
        manager = self._registers[_MNGR_INT]
        status |= self._ecg.flags(now_ns, manager >> 19) << 22
        status |= self._bioz.flags(now_ns, manager >> 16 & 7) << 18
        rtor = self._rtor
        rtor.update(now_ns)
        if rtor.flagged:
            policy = manager >> 4 & 3
            if policy != 2 or now_ns - rtor.flagged_ns < self._ecg.period_ns:
                status |= _RRINT
            rtor.flagged = policy != 0
        return status

    def _write(self, address: int, value: int) -> None:
        self._first_command = False
        if address in _COMMANDS:
            if value:
                raise Violation("MAX30001: command 0x%02X acts only with data 0" % address)
            self._obey(address)
        elif address in self._registers:
            self._store(address, value)
        elif address not in _NO_OPS:
            raise Violation("MAX30001: register 0x%02X cannot be written" % address)

    def _obey(self, command: int) -> None:
        now_ns = self._clock.now_ns
        if command == _SW_RST:
            self.power_on()
        elif command == _FIFO_RST:
            self._bioz.empty(now_ns)
            self._ecg.empty(now_ns)
        else:
            if now_ns < self._locked_at_ns < NEVER and self.heard:
                raise Violation("MAX30001: SYNCH came before the PLL had locked")
            self._needs_synch = False
            self._restart(True)

    def _store(self, address: int, value: int) -> None:
        if address == _CNFG_GEN:
            value = _checked_general(value)
        elif address == _MNGR_INT and value >> 4 & 3 == 3:
            raise Violation("MAX30001: CLR_RRINT 3 is reserved")
        changed = self._registers[address] ^ value
        was_on = self._registers[_CNFG_GEN] & (_EN_ECG | _EN_BIOZ)
        self._registers[address] = value
        self._configure()
        if address == _CNFG_GEN and (not was_on or not value & 0x0C0000 or changed & 0x300000):
            self._relock()
        if changed and address in (_CNFG_GEN, _CNFG_ECG, _CNFG_BIOZ):
            self._needs_synch = True
            self._restart(False)

    def _configure(self) -> None:
        r = self._registers
        general, dynamic, calibration = r[_CNFG_GEN], r[_MNGR_DYN], r[_CNFG_CAL]
        r[_CNFG_ECG] = self._ecg.configure(
            general, r[_CNFG_ECG], r[_CNFG_EMUX], calibration, dynamic
        )
        r[_CNFG_BIOZ] = self._bioz.configure(
            general, r[_CNFG_BIOZ], r[_CNFG_BMUX], calibration, dynamic, r[_PACE_OR_LC]
        )
        self._rtor.configure(general, r[_CNFG_RTOR1], r[_CNFG_RTOR2], r[_CNFG_EMUX])

    def _relock(self) -> None:
        enabled = self._registers[_CNFG_GEN] & (_EN_ECG | _EN_BIOZ)
        self._locked_at_ns = self._clock.now_ns + _LOCK_NS if enabled and self._has_fclk else NEVER
        if enabled:
            self._latched |= _PLLINT

    def _restart(self, synch: bool) -> None:
        """Set the channels' time zero. They stand still until the PLL has locked."""
        zero_ns = max(self._clock.now_ns, self._locked_at_ns)
        general = self._registers[_CNFG_GEN]
        if synch:
            self._bioz.check()
            self._ecg.check()
        self._bioz.restart(zero_ns if general & _EN_BIOZ else NEVER)
        self._ecg.restart(zero_ns if general & _EN_ECG else NEVER)
        self._rtor.restart(zero_ns if general & _EN_ECG else NEVER)


def _checked_general(value: int) -> int:
    """Return CNFG_GEN as the chip keeps it."""
    bias = value >> 4 & 3
    if bias == 3 or value >> 2 & 3 == 3 or value >> 8 & 7 > 5 or value >> 12 & 3 > 1 or value >> 23:
        raise Violation("MAX30001: CNFG_GEN 0x%06X holds a reserved code" % value)
    if bias and not value & (_EN_ECG if bias == 1 else _EN_BIOZ):
        return value & ~0x30
    return value

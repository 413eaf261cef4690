"""The flash chip: an image file on the host, with the real part's timing and rules."""

from .chips.base import Violation

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, NoReturn, Protocol

    from .clock import Clock

    class Mcu(Protocol):
        """What the flash can do to the board that it is on."""

        clock: Clock

        def stall(self, duration_ns: int) -> None: ...
        def cut_power(self, off_ns: int) -> None: ...
        def refuse(self, violation: BaseException) -> NoReturn: ...


ERASE_NS = 45_000_000
SECTOR = 4096

_PAGE = 256
_PAGE_NS = 700_000
_ERASED_SECTOR = b"\xff" * SECTOR


class Flash:
    """NOR flash with the geometry of rp2. Interrupts are off while it erases or programs."""

    def __init__(self, mcu: "Mcu", image: "Any", size_kib: int) -> None:
        self._mcu = mcu
        self._image = image
        self._page = bytearray(_PAGE)
        self._busy_address = 0
        self._busy_data: Any = None
        self.sectors = size_kib * 1024 // SECTOR
        self.erase_ns = ERASE_NS
        self.erases = self.writes = self.last_write_ns = 0
        # Power fails, for `cut_for_ns`, in the erase or page program that brings `writes` to this.
        self.cut_at_write = -1
        self.cut_for_ns = 0

    def read(self, address: int, into: "Any") -> None:
        self._image.seek(address)
        self._image.readinto(into)

    def program(self, address: int, data: "Any", timed: bool) -> None:
        if address % _PAGE or len(data) % _PAGE:
            self._mcu.refuse(Violation("flash: a program must cover whole pages"))
        page = self._page
        for start in range(0, len(data), _PAGE):
            self.read(address + start, page)
            for i in range(_PAGE):
                page[i] &= data[start + i]  # programming can only clear bits
            self._change(address + start, page, _PAGE_NS if timed else 0)

    def erase(self, sector: int, timed: bool) -> None:
        self.erases += timed
        self._change(sector * SECTOR, _ERASED_SECTOR, self.erase_ns if timed else 0)

    def _change(self, address: int, data: "Any", duration_ns: int) -> None:
        if duration_ns:
            self.writes += 1
            self.last_write_ns = self._mcu.clock.now_ns
            self._busy_address, self._busy_data = address, data
            if self.writes == self.cut_at_write:
                self._mcu.cut_power(self.cut_for_ns)
            self._mcu.stall(duration_ns)
            self._busy_data = None
        self._image.seek(address)
        self._image.write(data)

    def tear(self, chance: int) -> None:
        """Leave the operation under way, if any, part done: some bytes new, some old, some both."""
        data, self._busy_data = self._busy_data, None
        if data is None:
            return
        cells = bytearray(len(data))
        self.read(self._busy_address, cells)
        done = chance % (len(data) + 1)
        cells[:done] = data[:done]
        for i in range(done, min(done + 16, len(data))):
            changed_bits = chance * (i + 1) >> 8 & 0xFF
            cells[i] ^= (cells[i] ^ data[i]) & changed_bits
        self._image.seek(self._busy_address)
        self._image.write(cells)

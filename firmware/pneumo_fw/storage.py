"""Log files on the internal flash or an SD card. Nothing here overwrites or deletes a log."""

import os

import machine
import vfs
from micropython import const

from pneumo_shared.protocol import FLASH_LOGS, LOG_SUFFIX, SD_LOGS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

# Left free for littlefs to copy a block into, for a log's last block, and for the config.
_RESERVE = const(24 * 1024)
_ENOSPC = const(28)
_FULL = const("the storage is full")


def log_folder(config: "dict[str, Any]") -> str:
    """Return the folder for logs, after mounting the SD card if the config asks for one."""
    if config["storage"] == "flash":
        return FLASH_LOGS
    if "sd" not in os.listdir("/"):
        vfs.mount(_sd_card(config), "/sd")
    return SD_LOGS


def _sd_card(config: "dict[str, Any]") -> "Any":
    from pneumo_shared.boards import BOARDS, wiring

    pins = wiring(config)
    bus = BOARDS[config["board"]]["sd_bus"]
    wires = {name: machine.Pin(pins["sd_" + name]) for name in ("sck", "mosi", "miso")}
    select = machine.Pin(pins["sd_cs"], machine.Pin.OUT, value=1)
    if hasattr(machine, "SDCard"):
        return machine.SDCard(slot=bus, cs=select, **wires)  # type: ignore[call-arg]
    try:
        import sdcard  # type: ignore[import-not-found]
    except ImportError:
        raise OSError("no SD driver; run: mpremote mip install sdcard")
    return sdcard.SDCard(machine.SPI(bus, **wires), select)  # type: ignore[call-overload]


def list_logs(folder: str) -> "list[str]":
    try:
        return sorted([name for name in os.listdir(folder) if name.endswith(LOG_SUFFIX)])
    except OSError:
        return []


def room_bytes(folder: str) -> int:
    """Return how much a log may still take. On littlefs this walks every file, so it is slow."""
    status = os.statvfs(folder.rsplit("/", 1)[0] or "/")
    return status[0] * status[3] - _RESERVE


class LogFile:
    """A new log. It gets its name only once its header is safe, so every log on a board opens."""

    def __init__(self, folder: str, header: memoryview) -> None:
        self.error = ""
        self.data_bytes = 0
        self.room = room_bytes(folder) - len(header)
        if self.room <= 0:
            raise OSError(_FULL)
        try:
            os.mkdir(folder)
        except OSError:
            pass
        stems = [name[: -len(LOG_SUFFIX)] for name in list_logs(folder)]
        number = 1 + max([0] + [int(stem) for stem in stems if stem.isdigit()])
        self.path = "%s/%05d%s" % (folder, number, LOG_SUFFIX)
        scratch = "%s/next.tmp" % folder
        with open(scratch, "wb") as file:
            file.write(header)
        os.rename(scratch, self.path)
        self._header_bytes = len(header)
        self._blocks = 0
        self._repeat_at = 1
        self._file: Any = None
        self.unflushed = False

    def open(self) -> None:
        try:
            self._file = open(self.path, "ab")
        except OSError as error:
            self._fail(error)

    def write(self, block: memoryview) -> bool:
        """Append a block. A failure is left in `error`, for the main loop to act on."""
        if not self._file:
            return True
        self._blocks += 1
        self.data_bytes += len(block)
        try:
            self._append(block)
            # Spare headers keep a log readable whose beginning is damaged.
            if self._blocks == self._repeat_at:
                self._repeat_at *= 8
                with open(self.path, "rb") as start:  # The heap has no room to keep it all night.
                    self._append(start.read(self._header_bytes))
        except OSError as error:
            self._fail(error)
        if self.room <= 0 and not self.error:
            self.error = _FULL
        return True

    def _append(self, data: "memoryview | bytes") -> None:
        if self._file.write(data) != len(data):
            raise OSError(_ENOSPC)
        self.unflushed = True
        self.room -= len(data) + len(data) // 256 + 1  # littlefs keeps pointers in each block.

    def flush(self) -> None:
        """Make what was written survive a power cut."""
        self.unflushed = False
        try:
            if self._file:
                self._file.flush()
        except OSError as error:
            self._fail(error)

    def close(self) -> None:
        try:
            if self._file:
                self._file.close()
        except OSError as error:
            self._fail(error)

    def _fail(self, error: OSError) -> None:
        self.error = _FULL if error.args[:1] == (_ENOSPC,) else "writing failed: %s" % error

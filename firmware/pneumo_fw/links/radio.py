"""MicroPython's Bluetooth stack as one connection to the Nordic UART service.

`_on_event` may run between any two bytecodes. It only notes what happened, and must never raise,
because the stack would then stop calling it.
"""

import json
import os
import sys
from binascii import unhexlify

from micropython import const

from pneumo_fw import watchdog
from pneumo_shared.protocol import CONFIG_PATH, KEY_PATH
from pneumo_shared.radio import KEY_BYTES, SERVICE, TO_BOARD, TO_HOST, is_name

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_CONNECT = const(1)
_DISCONNECT = const(2)
_MTU_EXCHANGED = const(21)
_WRITE = const(0x0008)
_NOTIFY = const(0x0010)
_WRITE_ENCRYPTED = const(0x1000)
_NO_INPUT_NO_OUTPUT = const(3)
_ENOMEM = const(12)
_MTU = const(247)
_SMALLEST_PACKET = const(20)
_ADVERTISE_US = const(250_000)
INPUT_BYTES = const(512)
_STARTING = const("bluetooth.starting")


def _wants_watchdog() -> bool:
    try:
        with open(CONFIG_PATH) as file:
            return json.load(file)["watchdog"] is not False
    except (OSError, ValueError, KeyError, TypeError):
        return True


class Radio:
    """`problem` says why it is off. `turn` counts up whenever a peer comes or goes."""

    def __init__(self) -> None:
        self.name = self.problem = ""
        self.key = b""
        self.encrypted = False
        self.turn = 0
        self.peer = -1
        self.packet_bytes = _SMALLEST_PACKET
        self._ble: Any = None
        self._advertised = -1
        try:
            self._read_key()
            self._start_guarded()
        except Exception as error:
            self.switch_off("it did not start: %s" % error)

    def _read_key(self) -> None:
        with open(KEY_PATH) as file:
            words = file.read(128).split()
        if len(words) != 2 or not is_name(words[0]) or len(words[1]) != 2 * KEY_BYTES:
            raise ValueError("its key is damaged; run pneumo pair")
        self.name, self.key = words[0], unhexlify(words[1])

    def _start_guarded(self) -> None:
        """The stack can hang as it starts. The watchdog then begins a boot that goes without it."""
        if _STARTING in os.listdir("/"):
            os.remove(_STARTING)
            raise OSError("the last try hung; type restart to try again")
        open(_STARTING, "w").close()
        watchdog.take_over()
        if _wants_watchdog():
            watchdog.arm()
        try:
            self._start()
        finally:
            watchdog.release()  # Until the main loop takes over.
            os.remove(_STARTING)

    def _start(self) -> None:
        import bluetooth

        uuid: Any = bluetooth.UUID
        self._ble = bluetooth.BLE()
        self._ble.active(True)
        self._ble.config(mtu=_MTU, gap_name=self.name)
        if sys.platform == "esp32":  # An rp2's stack cannot pair.
            # No bond is kept, so a stranger who pairs leaves nothing behind.
            self._ble.config(bond=False, le_secure=True, mitm=False, io=_NO_INPUT_NO_OUTPUT)
            self.encrypted = True
        writes = _WRITE | (_WRITE_ENCRYPTED if self.encrypted else 0)
        service: Any = (uuid(SERVICE), ((uuid(TO_HOST), _NOTIFY), (uuid(TO_BOARD), writes)))
        ((self._output, self._input),) = self._ble.gatts_register_services((service,))
        self._ble.gatts_set_buffer(self._input, INPUT_BYTES, True)
        self._ble.irq(self._on_event)
        # Its flags, and the list of its services. The name has room only in the scan response.
        self._advertisement = b"\x02\x01\x06\x11\x07" + bytes(uuid(SERVICE))

    def _on_event(self, event: int, data: "Any") -> None:
        try:
            if event == _CONNECT or (event == _DISCONNECT and data[0] == self.peer):
                self.turn += 1
                self.peer = data[0] if event == _CONNECT else -1
                self.packet_bytes = _SMALLEST_PACKET
                self._ble.gatts_read(self._input)  # What the last peer left is not the next one's.
            elif event == _MTU_EXCHANGED and data[0] == self.peer:
                self.packet_bytes = max(min(data[1], _MTU) - 3, _SMALLEST_PACKET)
        except Exception:
            pass

    def advertise(self) -> None:
        """Only while nobody is connected, so that there is never a second peer."""
        turn = self.turn
        if self.peer < 0 and self._advertised != turn:
            name = bytes((len(self.name) + 1, 0x09)) + self.name.encode()
            self._ble.gap_advertise(_ADVERTISE_US, self._advertisement, resp_data=name)
            self._advertised = turn

    def receive(self) -> bytes:
        """Return what the peer has written. The stack drops all beyond INPUT_BYTES in silence."""
        return self._ble.gatts_read(self._input)

    def send(self, packet: "bytes | memoryview") -> bool:
        """Return False if the stack has no room just now. An rp2's never says so."""
        try:
            self._ble.gatts_notify(self.peer, self._output, packet)
        except OSError as error:
            if error.args[0] != _ENOMEM:
                raise
            return False
        return True

    def hang_up(self) -> None:
        if self.peer >= 0:
            self._ble.gap_disconnect(self.peer)

    def switch_off(self, problem: str) -> None:
        self.problem = problem
        self.turn += 1
        self.peer = -1
        ble, self._ble = self._ble, None
        try:
            if ble:
                ble.active(False)
        except Exception:
            pass

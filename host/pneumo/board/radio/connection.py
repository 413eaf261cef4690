"""A board's console bytes over Bluetooth: finding the board, proving the key, giving receipts.

bleak is asynchronous, so it runs in a thread of its own, which also suits a notebook.
"""

import asyncio
import hmac
import queue
import secrets
import struct
import threading
import zlib
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

from bleak import BleakClient, BleakScanner
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakError

from pneumo.board.ports import LinkLostError
from pneumo.board.radio import Radio
from pneumo.board.radio.keys import Key, load_key
from pneumo.errors import BoardError
from pneumo_shared import radio as rules

# Time for the rest of a burst to arrive, so that one receipt does for all of it.
_BURST_S = 0.002
# With so many packets unread no receipt is given, and the board drops what it cannot send.
_MOST_UNREAD = 20_000
_FAILURES = (BleakError, OSError, EOFError)


class _Visit:
    """One connection, from its handshake to its end."""

    def __init__(self, device: BLEDevice, key: Key, radio: Radio) -> None:
        self.packets: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self.over = False
        self._key = key
        self._client = BleakClient(
            device, lambda _: self._end(), [rules.SERVICE], pair=key.encrypt, **radio.client
        )
        self._greetings: asyncio.Queue[bytes] = asyncio.Queue()
        self._admitted = False
        self._checksum = 0
        self._owed = asyncio.Event()
        self._writing = asyncio.Lock()
        self._receipts: asyncio.Task[None] | None = None

    async def begin(self) -> bool:
        """Return whether the board took the key, and proved that it has the same."""
        await self._client.connect()
        await self._client.start_notify(rules.TO_HOST, self._hear)
        ours = secrets.token_bytes(rules.NONCE_BYTES)
        challenge = await self._ask(rules.HELLO + ours)
        if not challenge.startswith(rules.CHALLENGE):
            raise BleakError("it does not answer like pneumo")
        nonces = ours + challenge.removeprefix(rules.CHALLENGE)
        answer, proof = (
            hmac.digest(self._key.secret, side + nonces, "sha256")
            for side in (rules.HOST, rules.BOARD)
        )
        verdict = await self._ask(answer)
        self._receipts = asyncio.create_task(self._give_receipts())
        return hmac.compare_digest(verdict, rules.WELCOME + proof[: rules.PROOF_BYTES])

    async def write(self, data: bytes) -> None:
        """Write one packet at a time, with responses: an rp2 loses a flood or a long write."""
        async with self._writing:
            inlet = self._client.services.get_characteristic(rules.TO_BOARD)
            if inlet is None:
                raise BleakError("it has no UART service")
            size = inlet.max_write_without_response_size
            for at in range(0, len(data), size):
                await self._client.write_gatt_char(inlet, data[at : at + size], response=True)

    async def close(self) -> None:
        self._end()
        if self._receipts:
            self._receipts.cancel()
        with suppress(*_FAILURES):
            await self._client.disconnect()

    async def _ask(self, message: bytes) -> bytes:
        await self.write(message)
        if greeting := await self._greetings.get():
            return greeting
        raise BleakError("it hung up")

    def _hear(self, _: BleakGATTCharacteristic, packet: bytearray) -> None:
        if self._admitted:
            self._checksum = zlib.crc32(packet, self._checksum)
            self.packets.put(bytes(packet))
            self._owed.set()
        else:
            self._admitted = packet.startswith(rules.WELCOME)
            self._greetings.put_nowait(bytes(packet))

    async def _give_receipts(self) -> None:
        with suppress(*_FAILURES):
            while await self._owed.wait():
                await asyncio.sleep(_BURST_S)
                if self.packets.qsize() < _MOST_UNREAD:
                    self._owed.clear()
                    await self.write(struct.pack("<BI", rules.RECEIPT, self._checksum))
        self._end()

    def _end(self) -> None:
        self.over = True
        self._greetings.put_nowait(b"")


class RadioConnection:
    """Each method raises LinkLostError for a failure that another `open` may cure."""

    def __init__(self, port: str, radio: Radio, timeout_s: float) -> None:
        self.port = port
        self.timeout_s = timeout_s
        self._radio = radio
        self._name = radio.name
        if self._name:
            load_key(self._name)  # With no key there is no reason to look for the board.
        self._visit: _Visit | None = None
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def open(self) -> None:
        self.hang_up()
        device = self._call(self._find(), 2 * self.timeout_s)
        assert self._name
        if not self._call(self._begin(device, load_key(self._name)), self.timeout_s):
            raise BoardError(
                f"{self._name} and this computer have different keys; run pneumo pair with the "
                "board on USB"
            )

    def send(self, data: bytes) -> None:
        self._call(self._current().write(data), self.timeout_s)

    def receive(self) -> bytes:
        """Return what has arrived. All of it is handed over before a loss is reported."""
        visit = self._current()
        over = visit.over
        data = b"".join([visit.packets.get() for _ in range(visit.packets.qsize())])
        if over and not data:
            raise LinkLostError("the connection dropped")
        return data

    def hang_up(self) -> None:
        visit, self._visit = self._visit, None
        if visit:
            with suppress(LinkLostError):
                self._call(visit.close(), self.timeout_s)

    def close(self) -> None:
        try:
            self.hang_up()
            with suppress(LinkLostError):
                self._call(_await_the_cancelled(), self.timeout_s)
        finally:
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()

    async def _find(self) -> BLEDevice:
        def wanted(_: BLEDevice, advertised: AdvertisementData) -> bool:
            self._name = self._name or advertised.local_name
            return bool(self._name) and advertised.local_name == self._name

        scan = BleakScanner.find_device_by_filter(wanted, self.timeout_s, **self._radio.scanner)
        try:
            if device := await scan:
                return device
        except OSError as error:
            raise BleakError(f"this computer's Bluetooth cannot be used ({error})") from None
        raise BleakError("it is off, out of range, not paired, or connected to something else")

    async def _begin(self, device: BLEDevice, key: Key) -> bool:
        self._visit = _Visit(device, key, self._radio)
        return await self._visit.begin()

    def _current(self) -> _Visit:
        if self._visit is None:
            raise LinkLostError("it is not connected")
        return self._visit

    def _call(self, work: Coroutine[Any, Any, Any], timeout_s: float) -> Any:
        future = asyncio.run_coroutine_threadsafe(asyncio.wait_for(work, timeout_s), self._loop)
        try:
            return future.result()
        except _FAILURES as error:
            raise LinkLostError(str(error) or "it does not answer") from None
        finally:
            future.cancel()  # After Ctrl-C.


async def _await_the_cancelled() -> None:
    """Let a scan that was interrupted stop its adapter."""
    await asyncio.sleep(0)
    others = [task for task in asyncio.all_tasks() if task.cancelling()]
    await asyncio.gather(*others, return_exceptions=True)

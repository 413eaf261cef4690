"""One connection: bumble's GATT server for the board, and its client for the computer."""

import asyncio
import logging
import os
import uuid
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from bumble import att, core, gatt, gatt_server, hci
from bumble.controller import Controller
from bumble.device import Connection, Device
from bumble.host import Host
from bumble.keys import MemoryKeyStore
from bumble.link import LocalLink
from bumble.pairing import PairingConfig
from bumble.profiles.gap import GenericAccessService
from bumble.transport.common import AsyncPipeSink

from pneumo.sim.radio.state import State

_T = TypeVar("_T")
# MicroPython's flags. Those for writing are the ones for reading, three bits up.
_READ, _WRITE, _ENCRYPTED, _AUTHENTICATED, _AUTHORIZED = 0x02, 0x0C, 0x200, 0x400, 0x800
_PROPERTIES = ("broadcast", "read", "write-without-response", "write", "notify", "indicate")
_NOTIFY, _INDICATE = 1, 2
_PAIRING_TIMEOUT_S = 30
_BOND_BYTES = 80
_TURNS_TO_LAND = 16

# bumble warns of each packet that a dropped connection leaves behind, which is expected here.
logging.getLogger("bumble").setLevel(logging.ERROR)


class LinkError(Exception):
    """What the computer's stack would tell a program."""


def uuid_text(value: core.UUID) -> str:
    return str(uuid.UUID(bytes=value.to_bytes(force_128=True)[::-1]))


class Ends:
    """A central and a peripheral on a private link, reused for one connection after another."""

    def __init__(self, address: str, index: int) -> None:
        air = LocalLink()  # type: ignore[no-untyped-call]
        self.central = _device(air, f"F0:00:00:00:00:{index + 1:02X}")
        self.peripheral = _device(air, address)
        self.busy = self._powered = False
        # What the board was given to keep, if this central is bonded with it.
        self.bond: str | None = None
        # As a computer does, it remembers what it discovered for as long as the services stand.
        self.services: list[Any] | None = None
        self.discovered: list[Any] = []
        self.switches: dict[int, tuple[int, int]] = {}

    async def connect(self, server: gatt_server.Server) -> tuple[Connection, Connection]:
        if not self._powered:
            await self.central.power_on()
            await self.peripheral.power_on()
            self._powered = True
        self.peripheral.gatt_server = server
        accepted: asyncio.Future[Connection] = asyncio.get_running_loop().create_future()
        self.peripheral.once("connection", accepted.set_result)
        connecting = asyncio.create_task(self.central.connect(self.peripheral.random_address))
        await self.peripheral.start_advertising(
            advertising_interval_min=1, advertising_interval_max=1
        )
        return await connecting, await accepted


def _device(air: LocalLink, address: str) -> Device:
    controller = Controller(address, link=air)
    controller.le_features &= ~hci.LeFeatureMask.LE_EXTENDED_ADVERTISING
    controller.le_acl_data_packet_length = 251
    host = Host(controller, AsyncPipeSink(controller))
    device = Device(address=hci.Address(address), host=host)
    device.keystore = MemoryKeyStore()
    return device


class Link:
    """`deliver` gets each notification that the computer has subscribed to."""

    def __init__(
        self, state: State, ends: Ends, number: int, deliver: Callable[[int, bytes], None]
    ) -> None:
        self._state, self._ends, self._number, self._deliver = state, ends, number, deliver
        self._attributes: dict[int, att.Attribute[bytes]] = {}
        self._subscribed: dict[int, int] = {}
        self._arrived = asyncio.Event()
        self._pairing: asyncio.Task[None] | None = None
        self._work: set[asyncio.Future[Any]] = set()
        self._long_write = False
        self._services = state.services
        self.ended: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    async def hold(self, ready: asyncio.Event) -> None:
        """Make the connection, and take it down when it ends. The ends are then free again."""
        try:
            self._server = self._make_server()
            self._near, self._far = await self._ends.connect(self._server)
            client = self._near.gatt_client
            for attribute in self._attributes.values():
                heard = partial(self._heard, attribute.handle)
                client.notification_subscribers[attribute.handle] = {heard}
                client.indication_subscribers[attribute.handle] = {heard}
            ready.set()
            await self.ended
            # bumble raises if a connection goes in the middle of an exchange, so let that end.
            if self._pairing:
                await asyncio.gather(self._pairing, return_exceptions=True)
            for _ in range(_TURNS_TO_LAND):
                await asyncio.sleep(0)
            await self._near.disconnect()
            while self._ends.peripheral.connections:
                await asyncio.sleep(0)
            self._ends.busy = False
        finally:
            self.end()
            for task in self._work:
                task.cancel()

    async def open(self) -> dict[str, Any] | None:
        """Return the MTU and the services, or None if the board has stopped advertising."""
        state, client = self._state, self._near.gatt_client
        state.links[self._number] = self
        address = bytes(self._ends.central.random_address)[::-1].hex()
        if not await state.ask("connect", self._number, address, state.stalled):
            return None
        if state.mtu > att.ATT_DEFAULT_MTU:
            self._server.max_mtu = state.settings.get("mtu", att.ATT_DEFAULT_MTU)
            mtu = await self.unless_ended(client.request_mtu(state.mtu))
            await state.ask("mtu", self._number, mtu)
        if self._ends.services is not self._services:
            self._ends.services, self._ends.switches = None, {}
            self._ends.discovered = await self.unless_ended(self._discover())
            self._ends.services = self._services
        return {"mtu": self._near.att_mtu, "services": self._ends.discovered}

    def end(self) -> None:
        if not self.ended.done():
            self.ended.set_result(None)
            self._arrived.set()
        if self._state.links.pop(self._number, None):
            self._state.tell("disconnect", self._number)

    async def unless_ended(self, work: Awaitable[_T]) -> _T:
        """Work that has begun goes on until the connection is down, even if nobody waits."""
        task = asyncio.ensure_future(work)
        self._work.add(task)
        task.add_done_callback(self._work_done)
        if self.ended.done():
            task.cancel()
        either: list[asyncio.Future[Any]] = [task, self.ended]
        await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
        if not task.done() or task.cancelled():
            raise LinkError("Not connected")
        return task.result()

    def _work_done(self, task: asyncio.Future[Any]) -> None:
        self._work.discard(task)
        if not task.cancelled():
            task.exception()  # or asyncio would report it, if nobody waits

    # The computer's requests.

    async def read(self, handle: int) -> str:
        return (await self._near.gatt_client.read_value(handle)).hex()

    async def write(self, handle: int, value: str, response: bool) -> None:
        data, most = bytes.fromhex(value), self._near.att_mtu - 3
        if len(data) > most and not response:
            raise LinkError(f"a write without response takes {most} bytes, not {len(data)}")
        self._long_write = len(data) > most
        await self._near.gatt_client.write_value(handle, data, response)

    async def subscribe(self, handle: int, on: bool) -> None:
        if handle not in self._ends.switches:
            raise LinkError("the characteristic neither notifies nor indicates")
        switch, bits = self._ends.switches[handle]
        self._subscribed[handle] = bits = bits if on else 0
        await self._near.gatt_client.write_value(switch, bytes((bits, 0)), True)

    async def pair(self) -> None:
        if self._state.btstack:
            await asyncio.sleep(_PAIRING_TIMEOUT_S)
            raise LinkError("pairing failed: the board did not answer")
        if not self._pairing:
            work = self._resume_bond() if self._ends.bond else self._pair_afresh()
            self._pairing = asyncio.create_task(work)
        await asyncio.shield(self._pairing)

    # The board's requests.

    async def pair_quietly(self) -> None:
        with suppress(LinkError):
            await self.unless_ended(self.pair())

    async def send(self, handle: int, value: bytes, indicate: bool) -> None:
        if handle in self._attributes:
            await self._push(self._attributes[handle], value, indicate)
        if indicate:
            self._state.tell("confirm", self._number, handle)

    async def update(self, handle: int, value: bytes) -> None:
        if handle in self._attributes and (
            bits := self._subscribed.get(self._attributes[handle].handle)
        ):
            await self.send(handle, value, indicate=bits == _INDICATE)

    async def _push(self, attribute: att.Attribute[bytes], value: bytes, indicate: bool) -> None:
        if indicate:
            with suppress(LinkError):
                await self.unless_ended(
                    self._server.indicate_subscriber(self._far, attribute, value, force=True)
                )
        else:
            self._arrived.clear()
            await self._server.notify_subscriber(self._far, attribute, value, force=True)
            await self._arrived.wait()

    def _heard(self, handle: int, value: bytes) -> None:
        self._arrived.set()
        if self._subscribed.get(handle):
            self._deliver(handle, value)

    async def _pair_afresh(self) -> None:
        ends, bond = self._ends, self._state.settings.get("bond", True)
        config = PairingConfig(
            mitm=False, bonding=bond, identity_address_type=PairingConfig.AddressType.RANDOM
        )
        for device in (ends.central, ends.peripheral):
            device.pairing_config_factory = lambda connection: config
        await self._near.pair()
        secret = os.urandom(_BOND_BYTES).hex() if bond else None
        if await self._state.ask("encrypt", self._number, True, bond, secret):
            ends.bond = secret

    async def _resume_bond(self) -> None:
        known = await self._state.ask("recall", self._number) == self._ends.bond
        if known:
            await self._near.encrypt()
        await self._state.ask("encrypt", self._number, known, known, None)
        if not known:
            raise LinkError("pairing failed: the board has lost its bond with this computer")

    async def _discover(self) -> list[Any]:
        client, services = self._near.gatt_client, []
        for service in await client.discover_services():
            entries = []
            for each in await client.discover_characteristics([], service):
                descriptors = await client.discover_descriptors(each)
                names = [name for bit, name in enumerate(_PROPERTIES) if each.properties >> bit & 1]
                for descriptor in descriptors:
                    if descriptor.type == gatt.GATT_CLIENT_CHARACTERISTIC_CONFIGURATION_DESCRIPTOR:
                        bits = _NOTIFY if "notify" in names else _INDICATE
                        self._ends.switches[each.handle] = descriptor.handle, bits
                listed = [(other.handle, uuid_text(other.type)) for other in descriptors]
                entries.append((each.handle, uuid_text(each.uuid), names, listed))
            services.append((service.handle, uuid_text(service.uuid), entries))
        return services

    def _make_server(self) -> gatt_server.Server:
        server = gatt_server.Server(self._ends.peripheral)
        name = bytes.fromhex(self._state.settings.get("gap_name", "")).decode(errors="replace")
        server.add_service(GenericAccessService(name))
        for service, characteristics in self._services:
            entries = [self._characteristic(*entry) for entry in characteristics]
            server.add_service(gatt.Service(_uuid(service), entries))
        return server

    def _characteristic(
        self, handle: int, kind: str, flags: int, descriptors: list[Any]
    ) -> gatt.Characteristic[bytes]:
        inner = [gatt.Descriptor(_uuid(k), *self._access(h, f)) for h, k, f, _ in descriptors]
        properties = gatt.Characteristic.Properties(flags & 0x7F)
        made = gatt.Characteristic(_uuid(kind), properties, *self._access(handle, flags), inner)
        self._attributes[handle] = made
        return made

    def _access(self, handle: int, flags: int) -> tuple[att.Attribute.Permissions, Any]:
        """Return an attribute's permissions, and a value that lives on the board."""
        allows = att.Attribute.Permissions
        permissions = allows.READABLE | allows.WRITEABLE
        if flags & _ENCRYPTED:
            permissions |= allows.READ_REQUIRES_ENCRYPTION
        if flags >> 3 & _ENCRYPTED:
            permissions |= allows.WRITE_REQUIRES_ENCRYPTION

        async def read(_: Connection) -> bytes:
            _require(flags & _READ, flags, att.ATT_READ_NOT_PERMITTED_ERROR)
            value = await self._state.ask("read", self._number, handle)
            if isinstance(value, int):
                raise att.ATT_Error(value & 0xFF)
            self._abandon_if_ended()
            return bytes.fromhex(value or "")

        async def write(_: Connection, value: bytes) -> None:
            _require(flags & _WRITE, flags >> 3, att.ATT_WRITE_NOT_PERMITTED_ERROR)
            # BTstack's binding takes each part of a long write for a write of its own.
            size = self._far.att_mtu - 5 if self._long_write and self._state.btstack else 1 << 16
            for start in range(0, len(value) or 1, size):
                await self._state.ask("write", self._number, handle, value[start:][:size].hex())
            self._abandon_if_ended()

        return permissions, att.AttributeValue(read, write)

    def _abandon_if_ended(self) -> None:
        """A late response must not reach the next connection, which has the same handle."""
        if self.ended.done():
            raise asyncio.CancelledError


def _uuid(text: str) -> core.UUID:
    return core.UUID.from_bytes(bytes.fromhex(text))


def _require(allowed: int, flags: int, refusal: int) -> None:
    """Pairing here is always Just Works, which authenticates nobody."""
    if not allowed:
        raise att.ATT_Error(refusal)
    if flags & (_AUTHENTICATED | _AUTHORIZED):
        raise att.ATT_Error(att.ATT_INSUFFICIENT_AUTHENTICATION_ERROR)

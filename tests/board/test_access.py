"""What a peer gets that is not pneumo's own client: one with no key, and one that sends rubbish."""

import asyncio
import hmac
import random
import struct
import zlib
from contextlib import asynccontextmanager, suppress

import pytest
from bleak import BleakClient, BleakScanner
from bleak.exc import BleakError

import pneumo
from pneumo.board.radio import radio_at
from pneumo_shared import radio as rules
from tests.board.wireless import SECRET, assert_recorded_throughout

HELLO = rules.HELLO + bytes(16)
BOTH_STACKS = pytest.mark.parametrize("name", ["pico2_w", "esp32"])


class Peer:
    def __init__(self, client):
        self.client = client
        self.packets = []

    async def write(self, data):
        with suppress(BleakError):
            for at in range(0, len(data), 20):
                await self.client.write_gatt_char(rules.TO_BOARD, data[at : at + 20], response=True)

    async def until(self, condition):
        async with asyncio.timeout(60):
            while self.client.is_connected and not condition():
                await asyncio.sleep(0.002)

    async def ask(self, message):
        count = len(self.packets)
        await self.write(message)
        await self.until(lambda: len(self.packets) > count)
        return b"".join(self.packets[count : count + 1])

    async def answer(self, secret):
        challenge = await self.ask(HELLO)
        return hmac.digest(secret, rules.HOST + bytes(16) + challenge[1:], "sha256")

    async def hears(self, text):
        """Give receipts until it comes, since a warning may have used up the first burst."""
        async with asyncio.timeout(60):
            while self.client.is_connected and text not in (heard := b"".join(self.packets[2:])):
                await self.write(struct.pack("<BI", rules.RECEIPT, zlib.crc32(heard)))
        return self.client.is_connected

    async def dropped(self):
        await self.until(lambda: False)
        return self.packets


@asynccontextmanager
async def visiting(board, pair):
    radio = radio_at(board.radio.port)
    device = await BleakScanner.find_device_by_filter(lambda *_: True, 60, **radio.scanner)
    async with BleakClient(device, pair=pair, **radio.client) as client:
        peer = Peer(client)
        await client.start_notify(rules.TO_HOST, lambda _, data: peer.packets.append(bytes(data)))
        yield peer


@BOTH_STACKS
def test_no_key_a_wrong_key_and_a_replayed_answer_get_nothing(paired, tmp_path, name):
    # Slowly, because each answer is due within 6 s of the board's time.
    board, pair = paired(name, speed=2), name == "esp32"

    async def visit():
        async with visiting(board, pair) as peer:
            overheard = await peer.answer(SECRET)
            assert (await peer.ask(overheard)).startswith(rules.WELCOME)
            await peer.write(b"ping\r")
            assert await peer.hears(b"pong")
        async with visiting(board, pair) as peer:
            assert await peer.dropped() == []
        async with visiting(board, pair) as peer:
            await peer.write(b"\x03stop\rmark stranger\rstream log\r")
            assert await peer.dropped() == []
        for replay in (False, True):
            async with visiting(board, pair) as peer:
                wrong = await peer.answer(bytes(32))
                await peer.ask(overheard if replay else wrong)
                await peer.write(b"stop\r" + HELLO)
                assert (await peer.dropped())[1:] == [rules.REFUSED]
        if pair:  # With the key, but without the encryption that this stack has.
            async with visiting(board, pair=False) as peer:
                await peer.write(HELLO)
                assert await peer.dropped() == []

    asyncio.run(visit())
    assert assert_recorded_throughout(board, tmp_path) == []


def rubbish(dice):
    words = [
        b"pull ",
        b"checksum ",
        b"delete ",
        b"stream resume ",
        b"mark_once ",
        b"get ",
        b"pair ",
    ]
    words += [b"/logs/00001.plog ", b"9" * 30, b"0 ", b"1 ", b"[" * 90, b"set note ", b"help\r"]
    words += [
        b"\r",
        b"\r",
        b"\x03",
        b"\x04",
        b"\xff",
        b"\xc3",
        HELLO,
        dice.randbytes(dice.randrange(70)),
    ]
    return b"".join(dice.choices(words, k=dice.randrange(1, 9)))


@BOTH_STACKS
def test_fuzzed_input_never_stops_the_firmware_or_costs_a_sample(paired, tmp_path, name):
    board, dice = paired(name, speed=10), random.Random(name)
    admitted = []

    async def fuzz(stage):
        async with visiting(board, name == "esp32") as peer:
            if stage == 1:
                await peer.ask(HELLO)
            elif stage == 2:
                verdict = await peer.ask(await peer.answer(SECRET))
                admitted.append(verdict.startswith(rules.WELCOME))
            for _ in range(40 if stage == 2 else 3):
                await peer.write(rubbish(dice))
            # No receipt was earned, so one burst is all that there can be.
            assert len(peer.packets) <= (2 + 12 if stage == 2 else 2)

    async def visit():
        for round_ in range(18):
            with suppress(BleakError):  # On a busy computer, the board may hang up first.
                await fuzz(stage=round_ % 3)

    asyncio.run(visit())
    assert any(admitted)
    with pneumo.connect(board.radio.port) as session:
        assert session.status()["bluetooth"].startswith("on")
    assert_recorded_throughout(board, tmp_path)

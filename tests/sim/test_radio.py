"""The virtual radio, with small scripts on the board and bleak's public API on the host."""

import ast
import asyncio
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pytest
import serial
from bleak import BleakClient, BleakScanner
from bleak.exc import BleakError, BleakGATTProtocolError

from pneumo import sim
from pneumo.board.radio import radio_at
from pneumo.errors import BoardError, InputError

SERVICE, RX, TX, SECRET = (f"6e40000{n}-b5a3-f393-e0a9-e50e24dcca9e" for n in (1, 2, 3, 4))
START = f"""
import bluetooth, gc, time
from bluetooth import UUID
ble = bluetooth.BLE()
events, secrets, conn, again = [], dict(), None, False
def handler(event, data):
    global conn
    if event == 1:
        conn = data[0]
    if event == 2 and again:
        ble.gap_advertise(100000)
    if event == 30:
        secrets[data[0], bytes(data[1])] = bytes(data[2])
        return True
    if event == 29:
        return secrets.get((data[0], bytes(data[2])))
    if not again:
        events.append((event,) + tuple(item for item in data if isinstance(item, int)))
def attempt(call, *words, **more):
    try:
        return call(*words, **more)
    except OSError as error:
        return error.errno
    except Exception as error:
        return type(error).__name__
def heap():
    gc.collect()
    return gc.mem_alloc()
def burst(count):
    return [attempt(ble.gatts_notify, conn, tx, bytes([n]) * 244) for n in range(count)]
ble.active(True)
ble.irq(handler)
values = [(UUID("{RX}"), 0x0E), (UUID("{TX}"), 0x30), (UUID("{SECRET}"), 0x202)]
table = [(UUID("{SERVICE}"), values)]
((rx, tx, secret),) = ble.gatts_register_services(table)
ble.gatts_write(secret, b"hidden")
advert = b"\\x02\\x01\\x06\\x11\\x07" + bytes(UUID("{SERVICE}"))
ble.gap_advertise(100000, advert, resp_data=b"\\x0b\\x09test board")
"""


class Bench:
    """A served board whose raw REPL runs the scripts. The stack runs while it waits for them."""

    def __init__(self, board, terminal):
        self.board, self.terminal, self.radio = board, terminal, board.radio
        self.way = radio_at(board.radio.port)
        self.printed = ""

    def restart(self):
        self.radio.stall(False)
        self.radio.set_mtu(247)
        self.terminal.write(b"\x01\x04")
        self.terminal.read_until(b"soft reboot\r\nraw REPL; CTRL-B to exit\r\n>")
        self.run(START)

    def run(self, code):
        self.terminal.write(code.encode() + b"\x04")
        self.printed, _, said = self.terminal.read_until(b"\x04>").decode().rpartition("OK")
        output, error, _ = said.split("\x04")
        assert not error
        return output

    def __call__(self, expression):
        return ast.literal_eval(self.run(f"print(repr({expression}))"))

    async def client(self, **options):
        device = await BleakScanner.find_device_by_name("test board", **self.way.scanner)
        return BleakClient(device, **options, **self.way.client)

    def events(self, kind):
        return [event[1:] for event in self("events") if event[0] == kind]


@contextmanager
def serving(name):
    with (
        sim.serve(board=name, minutes=0.1, speed=20, firmware=False) as board,
        serial.serial_for_url(board.port, timeout=20) as terminal,
    ):
        bench = Bench(board, terminal)
        bench.btstack = name.startswith("pico")
        yield bench


@pytest.fixture(scope="module", params=["pico_w", "esp32"])
def served(request):
    with serving(request.param) as bench:
        yield bench


@pytest.fixture
def bench(served):
    served.restart()
    return served


def on_air(test):
    """Make a plain test of a coroutine."""

    def run(bench):
        asyncio.run(asyncio.wait_for(test(bench), 120))

    return run


async def until(condition):
    async with asyncio.timeout(20):
        while not condition():
            await asyncio.sleep(0.005)


async def listen(client):
    heard = []
    await client.start_notify(TX, lambda _, data: heard.append(bytes(data)))
    return heard


@on_air
async def test_a_scan_hears_the_advertisement_and_only_an_active_one_its_response(bench):
    for mode, name in (("active", "test board"), ("passive", None)):
        async with BleakScanner(None, [SERVICE], mode, **bench.way.scanner) as scanner:
            await until(lambda: scanner.discovered_devices)
            ((_, data),) = scanner.discovered_devices_and_advertisement_data.values()
        assert (data.local_name, data.service_uuids) == (name, [SERVICE])


@on_air
async def test_a_stalled_reader_fills_btstacks_heap_and_is_refused_by_nimble(bench):
    async with await bench.client() as client:
        heard = await listen(client)
        bench.radio.stall()
        before = bench("time.sleep(1) or heap()")
        taken = 100 if bench.btstack else 10
        assert bench("burst(100)") == [None] * taken + [12] * (100 - taken)
        grown = bench("time.sleep(1) or heap()") - before
        assert grown > 30_000 if bench.btstack else grown < 5000
        await client.write_gatt_char(RX, b"still heard", response=True)
        assert heard == []
        bench.radio.stall(False)
        await until(lambda: len(heard) == taken)
        assert heard == [bytes([n]) * 244 for n in range(taken)]
        assert bench("heap()") - before < 2000


@on_air
async def test_a_drop_leaks_queued_packets_and_restarts_advertising_on_btstack_alone(bench):
    gone = asyncio.Event()
    bench.radio.stall()
    async with await bench.client(disconnected_callback=lambda _: gone.set()) as client:
        before = bench("heap()")
        bench("burst(100)")
        bench.radio.drop_connection()
        await gone.wait()
        with pytest.raises(BleakError):
            await client.write_gatt_char(RX, b"late", response=True)
    await until(lambda: bench.events(2))
    assert bench("burst(1)") == [22 if bench.btstack else 107]
    patience_s = 20 if bench.btstack else 0.2
    found = await BleakScanner.find_device_by_name("test board", patience_s, **bench.way.scanner)
    assert bool(found) == bench.btstack
    bench.run("ble.gap_advertise(100000)")
    async with await bench.client():
        leaked = bench("heap()") - before
    assert 30_000 < leaked < 37_000 if bench.btstack else leaked < 2000


@on_air
async def test_the_mtu_is_the_lesser_offer_and_cuts_notifications_short(bench):
    assert bench("ble.config('mtu')") == (1017 if bench.btstack else 256)
    for offer, mtu in ((23, 23), (100, 100), (517, 517 if bench.btstack else 256)):
        bench.radio.set_mtu(offer)
        bench.run("events.clear(); ble.gap_advertise(100000)")
        async with await bench.client() as client:
            most = client.services.get_characteristic(RX).max_write_without_response_size
            assert most == mtu - 3
            heard = await listen(client)
            bench.run("ble.gatts_notify(conn, tx, bytes(600))")
            await until(heard.__len__)
            assert heard == [bytes(most)]
            assert [size for _, size in bench.events(21)] == [mtu] * (mtu > 23)
            with pytest.raises(BleakError, match="without response"):
                await client.write_gatt_char(RX, bytes(most + 1), response=False)
        await until(lambda: bench.events(2))


@on_air
async def test_what_is_sent_before_subscribing_is_lost_and_each_indication_is_confirmed(bench):
    async with await bench.client() as client:
        bench.run("ble.gatts_notify(conn, tx, b'early'); time.sleep(1)")
        await client.read_gatt_char(RX)
        heard = await listen(client)
        bench.run("for text in 'abc': ble.gatts_indicate(conn, tx, text)")
        await until(lambda: len(bench.events(20)) == 3)
        bench.run("ble.gatts_write(tx, b'update', True)")
        await until(lambda: len(heard) == 4)
        assert heard == [b"a", b"b", b"c", b"update"]
        assert bench.events(20) == [bench("(conn, tx, 0)")] * 3


@on_air
async def test_writes_are_acknowledged_and_cut_to_the_buffer(bench):
    data = bytes(range(200))
    async with await bench.client() as client:
        await client.write_gatt_char(RX, data[:50], response=True)
        assert bench("[ble.gatts_read(rx), ble.gatts_read(rx)]") == [data[:20]] * 2
        bench.run("ble.gatts_set_buffer(rx, 256, True)")
        await client.write_gatt_char(RX, data, response=False)
        await client.write_gatt_char(RX, data, response=True)
        assert bench("[ble.gatts_read(rx), ble.gatts_read(rx)]") == [(data * 2)[:256], b""]
        bench.run("ble.gatts_set_buffer(rx, 512)")
        await client.write_gatt_char(RX, data * 2, response=True)
        assert bench("ble.gatts_read(rx)") == (data * 2)[242 if bench.btstack else 0 :]
        with pytest.raises(BleakGATTProtocolError, match="Write Not Permitted"):
            await client.write_gatt_char(TX, b"x", response=True)


@on_air
async def test_a_handler_that_raises_is_removed(bench):
    async with await bench.client() as client:
        bench.run("ble.irq(lambda event, data: events.append((0,)) or 1 / 0)")
        for _ in range(2):
            await client.write_gatt_char(RX, b"x", response=True)
        assert bench("events.count((0,))") == 1
        assert "Unhandled exception in IRQ" in bench.printed
        assert "ZeroDivisionError" in bench.printed


@on_air
async def test_the_stack_waits_while_interrupts_are_off(bench):
    async with await bench.client() as client:
        bench.run("import machine; machine.disable_irq()")
        writing = asyncio.create_task(client.write_gatt_char(RX, b"x", response=True))
        await asyncio.sleep(0.1)
        assert not writing.done()
        assert bench.events(3) == []
        bench.run("machine.enable_irq(True)")
        await writing
        assert len(bench.events(3)) == 1


@on_air
async def test_only_nimble_pairs_and_its_bond_is_the_firmwares_to_keep(bench):
    for setting in ("bond=True", "le_secure=True", "mitm=False", "io=3"):
        assert bench(f"attempt(ble.config, {setting})") == ("ValueError" if bench.btstack else None)
    assert bench("hasattr(ble, 'gap_pair')") != bench.btstack
    async with await bench.client() as client:
        with pytest.raises(BleakGATTProtocolError, match="Insufficient Encryption"):
            await client.read_gatt_char(SECRET)
        if bench.btstack:
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(client.pair(), 0.2)
            assert await client.read_gatt_char(RX) == b""
            return
        await client.pair()
        assert await client.read_gatt_char(SECRET) == b"hidden"
        assert bench.events(28) == [(bench("conn"), 1, 0, 1, 16)]
        kept = bench("secrets")
        bench.run("again = True")
    async with await bench.client(pair=True) as client:
        assert await client.read_gatt_char(SECRET) == b"hidden"
        assert bench("secrets") == kept != {}
        bench.run("secrets.clear()")
    client = await bench.client(pair=True)
    with pytest.raises(BleakError, match="lost its bond"):
        await client.connect()
    await client.unpair()
    async with await bench.client() as client:
        bench.run("ble.gap_pair(conn)")
        await until(lambda: bench("secrets"))
        assert await client.read_gatt_char(SECRET) == b"hidden"
        await client.unpair()


@on_air
async def test_btstack_takes_one_connection_and_nimble_four(bench):
    clients = []
    for _ in range(1 if bench.btstack else 4):
        bench.run("ble.gap_advertise(100000)")
        clients.append(await bench.client())
        await clients[-1].connect()
    assert bench("attempt(ble.gap_advertise, 100000)") == (None if bench.btstack else 12)
    with pytest.raises(TimeoutError):
        await BleakClient(clients[0].address, timeout=0.2, **bench.way.client).connect()
    assert bench("ble.gap_disconnect(conn)")
    await until(lambda: not clients[-1].is_connected)
    assert bench.radio.connections == len(clients) - 1
    bench.restart()
    await until(lambda: not any(client.is_connected for client in clients))


@on_air
async def test_a_board_out_of_range_is_found_when_it_returns(bench):
    client, start_s = await bench.client(), time.monotonic()
    bench.radio.drop_connection(away_s=0.3)
    async with client:
        assert time.monotonic() - start_s >= 0.3


@on_air
async def test_a_drop_at_any_moment_is_an_error_of_bleaks_and_leaves_the_radio_usable(bench):
    async def use():
        with suppress(BleakError):
            async with client:
                await listen(client)
                await client.write_gatt_char(RX, b"x", response=True)

    bench.run("again = True")
    client = await bench.client(pair=not bench.btstack)
    for delay_ms in range(30):
        using = asyncio.create_task(use())
        await asyncio.sleep(delay_ms / 1000)
        bench.radio.drop_connection()
        await using
    async with client:
        await client.write_gatt_char(RX, b"last", response=True)
        assert await client.read_gatt_char(RX) == b"last"
        await client.unpair()


@on_air
async def test_200_reconnections_leave_the_heap_as_it_was(bench):
    bench.run("again = True")
    client, heaps = await bench.client(), []
    for count in range(201):
        async with client:
            await client.write_gatt_char(RX, b"%d" % count, response=True)
            if count in (0, 200):
                heaps.append(bench("heap()"))
                assert bench("ble.gatts_read(rx)") == b"%d" % count
            elif count % 2:
                bench.radio.drop_connection()
    assert heaps[1] - heaps[0] < 500


def test_calls_that_the_real_module_refuses(bench):
    either = {
        "UUID, 0x10000": "ValueError",
        "UUID, 'not a UUID'": "ValueError",
        "UUID, '6e400'": "ValueError",
        "ble.irq, 1": "ValueError",
        "ble.config, 'rxbuf'": "ValueError",
        "ble.config": "TypeError",
        "ble.config, mtu=2000": 22,
        "ble.gatts_write, 999, b''": 22,
        "ble.gatts_write, rx, 5": "TypeError",
        "ble.gatts_notify, None, tx, b''": "TypeError",
        "ble.gatts_set_buffer, 999, 20": 22,
        "ble.gatts_read, 999": b"",
        "ble.gap_disconnect, 7": bench.btstack,
        "ble.gatts_register_services, [('text', ())]": "ValueError" if bench.btstack else 16,
    }
    assert {call: bench(f"attempt({call})") for call in either} == either
    assert bench("[UUID(0x180D) == UUID(b'\\x0d\\x18'), UUID(1) == UUID(2)]") == [True, False]
    assert bench("str(table[0][0])") == f"UUID('{SERVICE}')"
    if not bench.btstack:
        assert bench("attempt(ble.gap_advertise, 100000, bytes(32))") == 22
    bench.run("ble.active(False)")
    for call in ("gap_advertise, 100000", "config, 'mtu'", "gatts_notify, 1, 1, b''"):
        assert bench(f"attempt(ble.{call})") == 19


@pytest.mark.parametrize(
    ("name", "before", "after", "cause"),
    [
        ("pico_w", "", "while True: burst(10)", "filled the heap"),
        ("esp32", "ble.irq(lambda e, data: events.append(tuple(data)))", "print(events)", "kept"),
    ],
)
def test_what_crashes_a_board_ends_the_run(name, before, after, cause):
    async def crash(bench):
        bench.restart()
        bench.radio.stall()
        bench.run(before or "pass")
        async with await bench.client():
            bench.terminal.write(after.encode() + b"\x04")
            await asyncio.wait_for(asyncio.to_thread(bench.board.wait), 30)

    with pytest.raises(BoardError, match=cause), serving(name) as bench:
        asyncio.run(crash(bench))


def test_a_board_that_is_not_served_has_the_module_only_if_it_has_a_radio():
    assert "MPY BTSTACK" in str(
        sim.run_script(START + "print(ble.config('gap_name'))", board="pico2_w").console
    )
    with pytest.raises(BoardError, match="bluetooth"):
        sim.run_script("import bluetooth", board="pico2")


def test_a_served_board_needs_neither_bumble_nor_bleak():
    code = f"""
import sys
sys.modules.update(bumble=None, bleak=None)
from pneumo import sim
files = {{"main.py": {START!r}}}
with sim.serve(board="pico2_w", minutes=0.1, firmware=False, files=files) as board:
    print(board.radio.port)
"""
    assert radio_at(subprocess.check_output([sys.executable, "-c", code], text=True).strip())


def test_ports_are_told_apart():
    for port in (None, "COM3", "/dev/ttyACM0", "socket://127.0.0.1:1", "ble"):
        assert radio_at(port) is None
    real = radio_at("ble://chest")
    assert (real.name, real.scanner, real.client) == ("chest", {}, {})
    for port in ("ble://", "ble-sim://chest", "ble-sim://127.0.0.1:65536"):
        with pytest.raises(InputError, match="port"):
            radio_at(port)

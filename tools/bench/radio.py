"""Weigh the heap of an emulated Pico W whose link is streaming: python -m tools.bench.radio.

The emulator has no radio chip, so a small module stands in for `bluetooth`, and plays the computer
as well. Its own heap is counted as the firmware's. PNEUMO_PICO_UF2 must name a Pico W's image.
"""

import argparse
import json
import random
import re
import sys

from pneumo.errors import BoardError, InputError, PneumoError
from pneumo.plog import parse_log
from pneumo.plog.verification import verify_log
from tools.emulator.pico import board_of, find_uf2
from tools.emulator.wearable import Wearable, compiled_firmware

_LEAST_FREE_KIB = 40
_OLD_LOG = "logs/00000.plog"
# What is typed, the seconds that it is given, and what the heap is then called.
_STEPS = (
    ("", 2, "recording, with the link loaded"),
    ("status", 2, "after `status`"),
    (f"checksum /{_OLD_LOG} 30000", 2, ""),
    (f"pull /{_OLD_LOG} 0 10000", 3, "after `pull`"),
    ("stream log live ecg", 4, "during `stream log live ecg`"),
    ("get board", 2, ""),
    (None, 10, "the same, with a stalled reader"),
)
_BLUETOOTH = """
import binascii, struct, sys
class bluetooth:
    written, crc, stalled, tail = b"PN1" + bytes(16), None, False, b""
    UUID = lambda text: bytes(16)
    BLE = lambda: peer
    def ignore(self, *words, **options): pass
    active = config = gatts_set_buffer = gap_advertise = ignore
    def gatts_register_services(self, services): return ((1, 2),)
    def irq(self, handler):
        self.written, kept = b"", self.written
        handler(1, (0,)); handler(21, (0, 247))
        self.written = kept
    def gatts_read(self, handle):
        data, self.written = self.written, b""
        if self.crc is not None and not self.stalled:
            data += struct.pack("<BI", 255, self.crc)
        return data
    def gatts_notify(self, connection, handle, data):
        if self.crc is not None:
            self.crc = binascii.crc32(data, self.crc)
            if b"error: " in data: print(data)
        elif data[:1] == b"?":
            from pneumo_fw.links.gate import hmac
            self.written = hmac(bytes(32), b"host" + bytes(16) + data[1:])
        else:
            self.crc = 0
peer = bluetooth()
sys.modules["bluetooth"] = bluetooth
"""
# This takes the place of the last line of main.py.
_RUN = """
import micropython
app._power.supply._vbus = None  # That pin is on the radio chip.
steps, wait_s, free = {steps}, 0, []
def step(due, missed):
    global wait_s
    App._look_round(app, due, missed)
    wait_s -= bool(app.station.logbook.file)
    if wait_s < 0:
        gc.collect()
        free.append(gc.mem_free())
        micropython.mem_info()
        if not steps:
            raise KeyboardInterrupt
        line, wait_s = steps.pop(0)
        peer.stalled = line is None
        peer.written += (line or "").encode() + b"\\r"
app._look_round = step
app.attend()
app.run()
print("free", gc.mem_free() + gc.mem_alloc(), *free[1:], app._wireless._admitted)
"""


def measure(belts: str) -> bool:
    uf2 = find_uf2()
    if board_of(uf2) != "pico_w":
        raise InputError(f"{uf2} is no image for the Raspberry Pi Pico W")
    files = compiled_firmware()
    main_py = files.pop("main.py").decode().removesuffix("app.run()\n")
    files |= {"bluetooth.key": b"bench " + b"00" * 32, _OLD_LOG: random.Random(0).randbytes(30_000)}
    pico = Wearable(uf2, ["max30001", belts, "lis3dh"], files, pins={"led": None})
    pico.enter_raw_repl()
    pico.execute(_BLUETOOTH)
    pico.execute(main_py, timeout_s=60)
    said = pico.execute(_RUN.format(steps=[step[:2] for step in _STEPS]), timeout_s=60)
    *figures, admitted = said.rpartition("free ")[2].split()
    if admitted != "True" or "error: " in said:
        raise BoardError(f"the link did not work: {said}")
    total, *free = (int(figure) / 1024 for figure in figures)
    print(f"MAX30001, {belts} and LIS3DH on a Pico W, whose heap is {total:.1f} KiB\n")
    largest = [int(blocks) / 64 for blocks in re.findall(r"max free sz: (\d+)", said)[1:]]
    for (_, _, when), kib, piece in zip(_STEPS, free, largest, strict=True):
        if when:
            print(f"Free {when}: {kib:.1f} KiB, of which {piece:.1f} in one piece")
    log = parse_log(pico.files()["logs/00001.plog"])
    gaps = {name: stream.gaps[1:].tolist() for name, stream in log.streams.items()}
    print(f"Gaps in the board's log, as index, length and cause: {json.dumps(gaps)}")
    return min(free) >= _LEAST_FREE_KIB and verify_log(log).passed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--belts", choices=["ldc1612", "oscillator"], default="ldc1612")
    try:
        return 0 if measure(parser.parse_args().belts) else 1
    except PneumoError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())

"""What the tests of the radio share."""

import time

import pneumo
from pneumo.plog import read_log
from pneumo.plog.verification import verify_log
from pneumo_shared.logformat import GAP_START

NAME = "bench"
SECRET = bytes(range(32))


def until(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.005)


def assert_recorded_throughout(board, folder):
    """Check over USB that the board is still on its first log, with no gap. Return its marks."""
    with pneumo.connect(board.port) as usb:
        assert usb.status()["recording"] == "/logs/00001.plog"
        log = read_log(usb.pull(folder)[-1].local)
    assert verify_log(log).passed
    for stream in log.streams.values():
        assert len(stream.segments) == 1
        assert set(stream.gaps[:, 2]) == {GAP_START}
    return [mark.label for mark in pneumo.plog.to_recording(log).marks]

"""The board's commands over the virtual radio, on BTstack (a Pico 2 W) and on NimBLE (an ESP32)."""

import json
import random
import stat
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest

import pneumo
from pneumo.board.radio.connection import RadioConnection
from pneumo.board.radio.keys import key_path
from pneumo.board.reaching import open_console
from pneumo.cli.marking import Marker
from pneumo.errors import BoardError
from pneumo.plog import read_log
from pneumo.plog.verification import verify_log
from tests.board.wireless import assert_recorded_throughout, until

OLD = random.Random(0).randbytes(12_000)


@contextmanager
def running(*words):
    """Run a command in the background. It must end well once the block has."""
    command = [sys.executable, "-m", "pneumo", *map(str, words)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            yield process
            process.said, process.warned = process.communicate(timeout=200)
            assert process.returncode == 0, process.warned
        finally:
            process.kill()


def let_record(board, seconds):
    """Wait by the board's own clock, which runs late on a busy computer."""
    with pneumo.connect(board.port) as usb:
        end_s = usb.status()["recorded_s"] + seconds
        until(lambda: usb.status()["recorded_s"] > end_s)


def upset(board, stalled_s=0):
    """Stall the reader, let it go on, stall it again, and drop the link with packets waiting."""
    for stalled in (True, False, True):
        board.radio.stall(stalled)
        time.sleep(0.2)
    if stalled_s:
        let_record(board, stalled_s)
    board.radio.drop_connection(away_s=0.3)
    board.radio.stall(False)


def size_of(path):
    return path.stat().st_size if path.exists() else 0


@pytest.mark.parametrize("name", ["pico2_w", "esp32"])
def test_the_four_commands_outlast_stalls_and_drops_at_an_mtu_of_23(paired, tmp_path, name):
    board = paired(name, files={"logs/00000.plog": OLD})
    board.radio.set_mtu(23)
    port = ("--port", board.radio.port)

    with running("console", *port) as console:
        console.stdin.write("ping one\n")
        console.stdin.flush()
        assert "pong one\n" in iter(console.stdout.readline, "")
        console.stdin.write("help\nmark once\nping two\n")
        console.stdin.flush()
        upset(board)
        until(lambda: board.radio.connections)
    assert console.said.count("show this list") == 1
    assert console.said.endswith("marked: once\npong two\n")

    with running("monitor", *port, "--seconds", 25) as monitor:
        assert "impedance" in monitor.stdout.readline()
        upset(board)
    assert "the link is back" in monitor.warned
    assert int(monitor.said.splitlines()[-1].split()[0]) >= 25

    out = tmp_path / "live.plog"
    with running("record", *port, "--out", out, "--seconds", 30):
        until(lambda: size_of(out) > 2400)
        upset(board, stalled_s=3)
    log = read_log(out)
    assert verify_log(log).passed
    assert log.end_reason == "stream ended"
    recording = pneumo.read(out)
    gaps = [event for event in recording.events if event.kind == "gap" and event.start_s > 0]
    ip = recording.channels["ip"]
    assert sum(gap.end_s - gap.start_s for gap in gaps) > 2
    for gap in gaps:
        assert np.isnan(ip.values[(ip.time_s > gap.start_s) & (ip.time_s < gap.end_s - 0.1)]).all()
    assert np.isfinite(ip.values[-32:]).all()

    with running("pull", *port, "--out", tmp_path / "logs") as pull:
        until(lambda: (tmp_path / "logs/00000.plog.part").exists())
        upset(board)
    assert "the link is back" in pull.warned
    assert (tmp_path / "logs/00000.plog").read_bytes() == OLD
    assert verify_log(read_log(tmp_path / "logs/00001.plog")).passed
    assert assert_recorded_throughout(board, tmp_path / "logs") == ["once"]


@pytest.mark.parametrize("name", ["pico2_w", "esp32s3"])
def test_200_reconnections_in_the_middle_of_a_reply_do_not_grow_the_heap(paired, tmp_path, name):
    board = paired(name, speed=20, compiled=True)
    with open_console(board.radio.port) as console:
        console.attach()
        link = console._radio

        def free_bytes_after(reconnections):
            for _ in range(reconnections):
                board.radio.stall()
                link.send(b"help\r")
                time.sleep(0.015)
                board.radio.drop_connection()
                board.radio.stall(False)
                console.run("ping")
            return max(int(console.status()["heap_free_bytes"]) for _ in range(3))

        before = free_bytes_after(10)
        assert before > 0
        assert free_bytes_after(200) > before - 1024
    assert_recorded_throughout(board, tmp_path)


def test_a_mark_whose_answer_or_block_is_lost_is_there_once(paired, tmp_path, monkeypatch):
    board = paired("pico2_w")
    send = RadioConnection.send

    def send_and_lose_the_answer(link, data):
        if b"mark_once" not in data:
            return send(link, data)
        monkeypatch.undo()
        board.radio.stall()
        send(link, data)
        let_record(board, 2)
        board.radio.drop_connection()
        return board.radio.stall(False)

    with pneumo.connect(board.radio.port) as session:
        stream = session.stream(20)
        next(stream)
        with pytest.MonkeyPatch.context() as monkeypatch:
            monkeypatch.setattr(RadioConnection, "send", send_and_lose_the_answer)
            session.mark("only")
        updates = list(stream)
    (mark,) = stream.recording().marks
    assert [each for update in updates for each in update.marks] == [mark]
    assert np.isnan(np.concatenate([update.samples["ip"] for update in updates])).sum() > 32
    assert np.isnan(stream.recording().channels["ip"].values[round(32 * mark.time_s) + 16])
    assert assert_recorded_throughout(board, tmp_path) == ["only"]


def test_a_key_pressed_while_the_link_is_down_puts_no_mark(paired, tmp_path, capsys):
    board, keys = paired("pico2_w"), iter("abc")
    with open_console(board.radio.port) as console:
        console.attach()
        marker = Marker(console, lambda: next(keys))
        board.radio.drop_connection()
        until(lambda: console.listen(0.01) or not console.connected)
        assert marker.mark_keys() == []
        until(lambda: console.listen(0.01) or console.connected)
        assert marker.mark_keys() == []  # It was pressed while the link was being won back.
        assert marker.mark_keys() == ["key c"]
    assert capsys.readouterr().err.count("no mark was put") == 2
    assert assert_recorded_throughout(board, tmp_path) == ["key c"]


def test_a_recording_goes_on_in_a_new_file_after_the_board_restarts(paired, cli, tmp_path):
    board, out = paired("esp32"), tmp_path / "a.plog"
    with running("record", "--port", board.radio.port, "--out", out, "--seconds", 30) as record:
        until(lambda: size_of(out) > 2400)
        with open_console(board.port) as usb:
            usb.attach()
            usb.run("restart")
    assert "the rest goes to" in record.warned
    logs = [read_log(path) for path in (out, tmp_path / "a-2.plog")]
    assert all(verify_log(log).passed for log in logs)
    assert sum(log.end_ms for log in logs) >= 30_000


def test_pairing_shares_a_private_key_revokes_the_old_one_and_can_be_undone(served, cli, tmp_path):
    board = served(board="pico2_w", speed=5)
    usb, radio = ("--port", board.port), ("--port", board.radio.port)
    assert "off already" in cli("pair", *usb, "--off").stdout
    done = cli("pair", *usb, "--name", "bed-1")
    assert "ble://bed-1" in done.stdout
    assert "can overhear" in done.stderr
    assert "cannot measure its battery" in done.stderr
    path = key_path("bed-1")
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    old = path.read_bytes()
    with pneumo.connect(board.radio.port) as session:
        assert session.status()["bluetooth"] == "on, not encrypted"
        for command, refusal in {"pair off": "needs USB", "set sleep light": "Bluetooth"}.items():
            with pytest.raises(BoardError, match=refusal):
                session._console.run(command)
        cli("pair", *usb)
        new = path.read_bytes()
        path.write_bytes(old)
        with pytest.raises(BoardError, match="different keys"):
            session.status()
    path.write_bytes(new)
    with pneumo.connect(board.radio.port) as session:
        seen = "".join(line for word in ("get", "status") for line in session._console.run(word))
        logs = b"".join(log.local.read_bytes() for log in session.pull(tmp_path))
    for key in (json.loads(each)["key"] for each in (old, new)):
        assert key not in seen + done.stdout + done.stderr
        assert key.encode() not in logs
        assert bytes.fromhex(key) not in logs
    cli("pair", *usb, "--off")
    assert not path.exists()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PNEUMO_TIMEOUT_S", "0.5")
        assert "cannot reach" in cli("console", "ping", *radio, status=2).stderr


def test_what_cannot_be_paired_or_needs_usb_says_so(served, cli):
    plain, sleepy = served(), served(board="pico_w", config={"sleep": "light"})
    assert "no Bluetooth" in cli("pair", "--port", plain.port, status=2).stderr
    assert "light sleep" in cli("pair", "--port", sleepy.port, status=2).stderr
    assert "name must be" in cli("pair", "--port", plain.port, "--name", "../x", status=2).stderr
    assert not list(key_path("any").parent.iterdir())
    for command in ("flash", "selftest", "pair"):
        assert "needs USB" in cli(command, "--port", sleepy.radio.port, status=2).stderr

"""The commands that work while the board records: console, monitor and record."""

import io
import signal
import struct
import subprocess
import sys
import time
import zlib
from contextlib import contextmanager

import pytest
from rich.console import Console

import pneumo
from pneumo.board.guiding import Guide
from pneumo.board.monitoring import Monitor, draw
from pneumo.plog import read_log
from pneumo.plog.verification import verify_log
from pneumo.protocols import PROTOCOLS, Step
from pneumo_shared.logformat import HEAD_FORMAT, HEAD_SIZE
from tests.bench import EVERYTHING, record, streamed_blocks


@contextmanager
def recording_to(path, board):
    """Run `pneumo record` until its file holds some blocks."""
    command = [sys.executable, "-m", "pneumo", "record", "--port", board.port, "--out", str(path)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            for _ in range(600):
                if path.exists() and path.stat().st_size > 4000:
                    break
                time.sleep(0.1)
            yield process
        finally:
            process.kill()


def test_console_runs_one_command_or_many(served, cli, ask):
    board = served()
    ask(board, recorded_s=1)
    assert (
        cli("console", "mark", "two", "words", "--port", board.port).stdout == "marked: two words\n"
    )
    assert cli("console", "ping", "-x", "--port", board.port).stdout == "pong -x\n"
    assert "unknown command" in cli("console", "fly", "--port", board.port, status=2).stderr
    done = cli("console", "--port", board.port, input="ping a\n\nfly\nlogs\n")
    assert "pong a\n/logs/00001.plog" in done.stdout
    assert "unknown command fly" in done.stderr


def test_monitor_tells_rate_and_contact_and_leaves_the_log_running(served, cli, ask):
    board = served(EVERYTHING, faults=["open_belt:thorax"])
    last = cli("monitor", "--port", board.port, "--seconds", 35).stdout.splitlines()[-1]
    impedance, thorax, _ = last.split("; ")
    assert "synthetic" in impedance
    assert float(impedance.split("impedance: ")[1].split()[0]) == pytest.approx(14, abs=2)
    assert impedance.endswith("contact ok")
    assert "LEAD-OFF" in thorax
    status = ask(board)
    assert status["recording"] == "/logs/00001.plog"
    assert "0 gaps" in status["ip"]


def test_the_monitor_marks_breaths_at_the_peaks_of_its_trace():
    monitor = Monitor()
    for block in streamed_blocks(record(50, console=[(2, "stream log live\r")]).run):
        monitor.keep(block)
    (trace,) = monitor.traces()
    assert len(trace.peaks) >= 5
    assert min(trace.values[trace.peaks]) > trace.values.mean()
    screen = Console(file=io.StringIO(), width=80)
    screen.print(draw([trace], 80, 24, ""))
    assert screen.file.getvalue().count("▼") == len(trace.peaks)


def test_the_monitor_goes_on_after_days():
    header, *blocks = streamed_blocks(record(50, console=[(2, "stream log live\r")]).run)
    monitor = Monitor()
    monitor.keep(header)
    *fields, time_ms = struct.unpack_from(HEAD_FORMAT, blocks[-1])
    late = struct.pack(HEAD_FORMAT, *fields, time_ms + 72 * 3_600_000) + blocks[-1][HEAD_SIZE:-4]
    monitor.keep(late + zlib.crc32(late).to_bytes(4, "little"))
    assert [trace.name for trace in monitor.traces()] == ["ip"]


def test_record_streams_raw_ecg_and_never_overwrites(served, cli, tmp_path):
    board, out = served(EVERYTHING, speed=5), tmp_path / "a.plog"
    cli("record", "--port", board.port, "--out", out, "--seconds", 20)
    assert verify_log(read_log(out)).passed
    recording = pneumo.read(out)
    assert recording.channels["ecg"].duration_s > 19
    refused = cli("record", "--port", board.port, "--out", tmp_path / "a.csv", status=2)
    assert "must end in .plog" in refused.stderr
    assert "exists already" in cli("record", "--port", board.port, "--out", out, status=2).stderr


def test_ctrl_c_leaves_a_good_file(served, tmp_path):
    with recording_to(tmp_path / "a.plog", served(speed=5)) as process:
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    log = read_log(tmp_path / "a.plog")
    assert log.end_reason == "stream ended"
    assert verify_log(log).passed


def test_a_dropped_connection_keeps_what_had_come(served, ask, tmp_path):
    board = served(speed=5)
    with recording_to(tmp_path / "a.plog", board) as process:
        board.drop_connection()
        assert process.wait(60) == 2
        assert "lost the connection" in process.stderr.read()
    log = read_log(tmp_path / "a.plog")
    assert verify_log(log).samples > 100
    assert "cut short" in log.warnings[-1]
    assert ask(board)["recording"] == "/logs/00001.plog"


def test_a_protocol_marks_each_step(served, cli, tmp_path):
    board, out = served(speed=20), tmp_path / "a.plog"
    said = cli(
        "record", "--port", board.port, "--out", out, "--protocol", "mlynczak-short", "--no-ecg"
    )
    assert "Sit upright." in said.stdout
    marks = pneumo.read(out).marks
    steps = PROTOCOLS["mlynczak-short"]
    assert [mark.label for mark in marks] == [*(step.mark for step in steps), "end"]


def test_the_guide_paces_by_the_boards_clock():
    marks = []
    guide = Guide([Step("a", "", 20, rate_bpm=6), Step("b", "", 5)], marks.append)
    assert guide.advance(100).mark == "a"
    assert "IN " in guide.pacer(104)
    assert "OUT" in guide.pacer(106)
    assert guide.advance(119.9) is None
    for time_s in (120, 124, 125):
        guide.advance(time_s)
    assert marks == ["a", "b", "end"]
    assert guide.finished


def test_the_full_calibration_protocol_has_the_papers_18_series():
    series = [step for step in PROTOCOLS["mlynczak"] if step.mark.startswith("series")]
    assert len({step.mark for step in series}) == 18
    assert {step.duration_s * step.rate_bpm / 60 for step in series} == {8}


def test_monitor_and_console_warn_of_usb_power_and_of_a_low_battery(served, cli):
    board = served()
    assert "warning: on USB power" in cli("console", "ping", "--port", board.port).stderr
    assert "warning: on USB power" in cli("monitor", "--port", board.port, "--seconds", 2).stderr
    low = served(usb_power=False, config={"battery_low_mv": 4000})
    assert "the battery is low" in cli("monitor", "--port", low.port, "--seconds", 5).stderr


def test_a_command_sets_a_clock_that_is_unset_and_so_dates_the_running_log(served, cli, tmp_path):
    board = served(speed=1)
    cli("pull", "--port", board.port, "--out", tmp_path, "--pause")
    assert read_log(tmp_path / "00001.plog").header.start_time is None
    start_time = pneumo.read(tmp_path / "00001.plog").start_time
    assert 0 < time.time() - start_time.timestamp() < 120

import json
import random
import re

import pytest

from pneumo import sim
from pneumo.board.firmware import firmware_files
from pneumo.plog import parse_log, to_recording
from pneumo.plog.verification import verify_log
from tests.bench import EVERYTHING, record, streamed_blocks, subject
from tests.firmware.signal.jobs import micropython

WORDS = r"""
get set mark stream log live registers sweep calibrate ping help status logs sensors pins
sensors.max30001 sensors.lis3dh.head pins.led . .. a.b.c {} [] [[[[ " null nan inf 1e999
-1 99999999999999999999 max30001 \u0000 \ud800 é 🫁 % %s
"""


def typed(*lines, start_s=5.0, every_s=1.0):
    return [(start_s + every_s * number, line + "\r") for number, line in enumerate(lines)]


def streamed(run):
    return parse_log(b"".join(streamed_blocks(run)))


def test_status_tells_rates_gaps_contact_space_and_load():
    faults = ["stall@10+1", "open_belt:thorax@60"]
    got = record(80, EVERYTHING, console=typed("status", start_s=70), faults=faults)
    lines = [line.strip() for line in got.run.console.splitlines() if line.startswith("  ")]
    status = dict(line.split(": ", 1) for line in lines)
    assert status["recording"] == "/logs/00001.plog"
    assert status["ip"].startswith("32 samples/s, 1")
    assert "1 gaps" in status["ip"]
    assert "lead-off" in status["thorax"]
    assert status["posture"] == "supine"
    bytes_an_hour = (len(got.run.log) - 4000) / 80 * 3600
    expected = int(status["storage_free_bytes"]) / bytes_an_hour
    assert float(status["hours_left"]) == pytest.approx(expected, rel=0.3)
    assert int(status["heap_free_bytes"]) > 0
    assert 0 < float(status["load_percent"]) < 5


def test_hours_left_does_not_grow_while_a_block_is_in_the_making():
    console = record(80, console=[(62, "status\r"), (78, "status\r")]).run.console
    early, late = map(float, re.findall(r"hours_left: (\S+)", console))
    assert late == pytest.approx(early, rel=0.01)


def test_marks_land_in_the_log_at_their_time():
    got = record(20, console=typed("mark lights öff", "MARK second one", "mark"))
    assert [mark.label for mark in got.recording.marks] == ["lights öff", "second one"]
    # An idle console looks for input four times a second.
    assert got.recording.marks[0].time_s == pytest.approx(5.15, abs=0.15)
    assert "error: mark needs a label" in got.run.console


def test_stop_and_start_make_separate_logs():
    got = record(30, console=typed("stop", "mark lost", "start", "logs", every_s=4))
    first, second = map(parse_log, got.run.logs.values())
    assert (first.end_reason, first.end_ms // 1000) == ("stopped", 5)
    assert verify_log(second).passed
    assert to_recording(second).events == ()
    assert "error: nothing is being recorded" in got.run.console
    assert "/logs/00002.plog: " in got.run.console


def test_a_log_that_is_stopped_at_once_is_closed_and_empty(cli, tmp_path):
    got = record(20, console=[(3, "stop\r"), (6, "start\rstop\r")])
    (tmp_path / "a.plog").write_bytes(got.run.logs["logs/00002.plog"])
    done = cli("verify", tmp_path / "a.plog")
    assert "no results to check" in done.stdout
    assert done.stderr == ""


def test_a_board_can_be_told_not_to_record_from_power_on():
    options = {"config": {"autostart": False}, "from_power_on": True, "sensors": ["max30001"]}
    run = sim.simulate(subject(20)[0], console=typed("start", start_s=10), **options)
    assert parse_log(run.log).end_ms == pytest.approx(10_000, abs=800)


def test_status_tells_a_board_that_is_about_to_record_from_a_stopped_one():
    options = {"from_power_on": True, "sensors": ["max30001"]}
    run = sim.simulate(subject(10)[0], console=typed("status", start_s=0.1), **options)
    assert "  recording: starting" in run.console


def test_set_keeps_only_a_valid_config_and_restart_applies_it():
    commands = (
        "set sensors.max30001.frequency_hz 128",
        "set sensors.max30001.gain 40",
        "set note left arm",
        "set nothing 1",
        "get sensors.max30001.gain",
        "restart",
    )
    got = record(30, console=typed(*commands))
    assert "error: sensors.max30001: current_ua may be at most 8 at 128 Hz" in got.run.console
    assert "error: nothing is not a setting" in got.run.console
    assert "  sensors.max30001.gain: 40\n" in got.run.console
    assert json.loads(got.run.files["config.json"])["note"] == "left arm"
    gains = [parse_log(log).header.config["sensors"]["max30001"] for log in got.run.logs.values()]
    assert [settings["gain"] for settings in gains] == [20, 40]


def test_commands_leave_the_recording_whole():
    commands = ("help", "registers", "get", "flush", "status", "stream", "stream off", "logs")
    got = record(30, EVERYTHING, console=typed(*commands, every_s=2))
    got.assert_verifies()
    assert got.recording.events == ()
    assert got.run.console.count("\nok\n") == len(commands)
    assert "max30001 0x18: 0xa512b0" in got.run.console
    assert "~ abdomen:" in got.run.console


def test_the_ad5933_sweeps_and_calibrates_only_while_stopped():
    commands = ("sweep 30000 10000 3", "stop", "sweep 30000 10000 3", "calibrate 470")
    got = record(20, ["ad5933"], console=typed(*commands, every_s=2))
    assert "error: this interrupts sampling" in got.run.console
    assert "  50000 Hz: real " in got.run.console
    stored = json.loads(got.run.files["config.json"])["sensors"]["ad5933"]
    assert stored["reference_mohm"] == 470_000
    mean_code = got.log.streams["ip"].segments[0].samples.mean()
    assert stored["reference_magnitude"] == pytest.approx(mean_code, rel=0.01)


def test_a_streamed_log_verifies_and_has_raw_ecg():
    got = record(60, EVERYTHING, console=typed("stream log ecg", "stream off", every_s=45))
    log = streamed(got.run)
    assert verify_log(log).passed
    assert log.warnings == ()
    recording = to_recording(log)
    assert recording.channels["ecg"].duration_s > 42
    assert recording.events == ()
    got.assert_verifies()


@pytest.mark.parametrize("fault", ["reader_stall@10+40", "reader_gone@10+40"])
def test_a_reader_that_stalls_or_leaves_never_stalls_sampling(fault):
    commands = typed("stream log live", "stream off", every_s=70)
    got = record(80, EVERYTHING, console=commands, faults=[fault])
    got.assert_verifies()
    assert got.recording.events == ()
    if "stall" in fault:
        log = streamed(got.run)
        assert log.lost_ms
        assert verify_log(log).passed


def test_overlong_lines_and_garbage_get_an_error():
    lines = [b"x" * 5000, b"\xff\xfe", b"mark a\x00b", b"frobnicate", b"pinh\x7fg alive"]
    got = record(20, console=[(3 + 2 * n, line + b"\r\n") for n, line in enumerate(lines)])
    errors = [line for line in got.run.console.splitlines() if line.startswith("error: ")]
    assert [error.split()[-1] for error in errors] == ["bytes", "text", "characters", "help"]
    assert "pong alive" in got.run.console


@pytest.mark.parametrize("seed", range(3))
def test_fuzzed_lines_never_crash_the_firmware_or_cost_a_sample(seed):
    rng = random.Random(seed)
    words = WORDS.split()
    lines = []
    for _ in range(300):
        if rng.random() < 0.25:
            lines.append(rng.randbytes(rng.randrange(260)).replace(b"\x03", b""))
        else:
            chosen = [rng.choice(words[:4]), *rng.choices(words, k=rng.randrange(4))]
            lines.append(" ".join(chosen[rng.random() < 0.5 :]).encode())
    script = [(2 + n / 4, line + b"\r") for n, line in enumerate(lines)]
    got = record(90, console=[*script, (85, b"\x15ping survived\r")])
    assert "pong survived" in got.run.console
    assert got.events("gap") == []
    got.assert_verifies()


def test_help_lists_every_command():
    source = firmware_files()["lib/pneumo_fw/console/commands.py"].read_text("utf-8")
    shown = record(4, console=[(1, "help\r")]).run.console
    commands = re.findall(r'^    "(\w+)": ', source, re.MULTILINE)
    assert re.findall(r"^  (\w+) ", shown, re.MULTILINE) == commands != []


def test_typed_letters_do_not_stay_in_the_heap():
    script = f"""
import micropython
from pneumo_fw.console.commands import interpret
micropython.qstr_info()
interpret(None, {"mark засыпает на спине".encode()})
micropython.qstr_info()
"""
    before, after = re.findall(r"n_qstr=(\d+)", micropython("-c", script))
    assert before == after

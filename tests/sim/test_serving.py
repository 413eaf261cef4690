"""The served board, driven by stock mpremote and by a plain serial terminal."""

import hashlib
import json

import pytest
import serial

from pneumo import sim
from pneumo.errors import BoardError
from tests.board.tools import mpremote


def expect(terminal, typed, answer):
    terminal.write(typed)
    heard = terminal.read_until(answer)
    assert heard.endswith(answer), heard
    return heard


def terminal_of(board):
    return serial.serial_for_url(board.port, timeout=60)


@pytest.fixture(scope="module")
def blank():
    with sim.serve(minutes=0.5, speed=5, firmware=False) as board:
        yield board


def test_files_outlast_resets_and_reconnections(blank, tmp_path):
    content = bytes(range(256)) * 40
    (tmp_path / "sent").write_bytes(content)
    mpremote(blank, "cp", tmp_path / "sent", ":kept", "+", "soft-reset", "+", "reset")
    said = mpremote(blank, "sleep", 1, "sha256sum", "kept", "+", "cp", ":kept", tmp_path / "back")
    assert hashlib.sha256(content).hexdigest() in said
    assert (tmp_path / "back").read_bytes() == content


def test_mip_installs_a_local_package(blank, tmp_path):
    (tmp_path / "answer.py").write_text("VALUE = 42\n")
    package = {"version": "1", "urls": [["answer.py", "answer.py"]]}
    (tmp_path / "package.json").write_text(json.dumps(package))
    ask = "import answer; print(answer.VALUE)"
    said = mpremote(blank, "mip", "install", "package.json", "+", "exec", ask, cwd=tmp_path)
    assert said.split()[-1] == "42"


def test_a_local_folder_can_be_mounted(blank, tmp_path):
    (tmp_path / "local.py").write_text("print('from the computer')\n")
    assert "from the computer" in mpremote(blank, "mount", tmp_path, "exec", "import local")


def test_a_soft_reset_forgets_names_and_long_code_gets_through(blank):
    long = "x = 0\n" + "x += 1\n" * 1000 + "print(x)"
    said = mpremote(blank, "exec", long, "+", "soft-reset", "+", "eval", "'x' in globals()")
    assert said.split() == ["1000", "False"]


def test_ctrl_c_stops_a_loop_that_never_yields(blank):
    with terminal_of(blank) as terminal:
        expect(terminal, b"\x03\x02", b">>> ")
        expect(terminal, b"while print('go') or True:\r  while True: pass\r\r", b"go\r\n")
        expect(terminal, b"\x03", b"KeyboardInterrupt")


def test_running_firmware_can_be_interrupted_restarted_and_given_faults():
    with sim.serve(minutes=0.5, speed=10) as board, terminal_of(board) as terminal:
        expect(terminal, b"help\r", b"ok\r\n")
        expect(terminal, b"\x03", b">>> ")
        expect(terminal, b"\x04", b"recording to /logs/")
        board.inject("unplug:lis3dh")
        expect(terminal, b"", b"lis3dh: no answer")


def test_output_is_lost_while_nobody_listens_and_the_cable_can_be_pulled():
    count = "import time\nfor n in range(10**6):\n    print(n)\n    time.sleep_ms(10)"
    with (
        sim.serve(minutes=0.5, speed=5, firmware=False, files={"main.py": count}) as board,
        terminal_of(board) as terminal,
    ):
        terminal.readline()
        assert int(terminal.readline()) > 5
        board.drop_connection()
        with pytest.raises(serial.SerialException):
            terminal.read(10**6)


def test_a_violation_ends_the_served_board():
    main = "import machine, time; time.sleep(1); machine.I2C(0).writeto_mem(0x18, 0, b'x')"
    with (
        pytest.raises(BoardError, match="LIS3DH"),
        sim.serve(minutes=0.5, speed=10, files={"main.py": main}) as board,
    ):
        board.wait()

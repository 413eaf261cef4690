import json
import re
from datetime import UTC, datetime

import pytest

from pneumo.board import compiling, flashing
from pneumo.board.ports import connect
from pneumo.board.repl import Repl
from pneumo.errors import BoardError
from pneumo.plog import parse_log, read_log, to_recording
from tests.board.tools import mpremote
from tests.conftest import ROOT


def files_on(board):
    with connect(board.port) as connection:
        return set(Repl(connection).value("walk('')"))


def test_a_blank_board_is_flashed_and_then_needs_nothing(served, cli, ask):
    board = served(firmware=False, files={"main.py": "print('mine')"})
    assert "run pneumo flash" in cli("console", "status", "--port", board.port, status=2).stderr
    done = cli("flash", "--port", board.port)
    assert " 0 unchanged" in done.stdout
    assert "kept as /main.py.old" in done.stderr
    status = ask(board, recorded_s=1)
    assert status["max30001"] == "ok"
    clock = datetime.strptime(status["clock"], "%Y-%m-%d %H:%M:%S UTC").replace(tzinfo=UTC)
    assert abs((clock - datetime.now(UTC)).total_seconds()) < 600
    assert "\n0 files copied" in cli("flash", "--port", board.port).stdout
    assert {"/lib/max30001.mpy", "/main.py.old", "/logs/00001.plog"} <= files_on(board)


def test_flash_keeps_logs_and_config_unless_asked(served, cli, ask, tmp_path):
    files = {"logs/00001.plog": b"old", "lib/pneumo_fw/gone.py": "", "lib/theirs.py": ""}
    board = served(["max30001", "lis3dh"], config={"alarm_after_s": 33}, files=files)
    cli("flash", "--port", board.port, "--source")
    assert (
        cli("console", "get", "alarm_after_s", "--port", board.port).stdout == "alarm_after_s: 33\n"
    )
    found = files_on(board)
    assert {"/logs/00001.plog", "/lib/theirs.py", "/lib/lis3dh.py"} <= found
    assert not {"/lib/pneumo_fw/gone.py", "/lib/lis3dh.mpy"} & found
    config = tmp_path / "config.json"
    config.write_text('{"sensors": {"lis3dh": {}}, "autostart": false}', encoding="utf-16")
    cli("flash", "--port", board.port, "--source", "--config", config, "--erase-logs")
    assert "max30001" not in ask(board)
    assert not [path for path in files_on(board) if path.endswith(".plog")]


@pytest.mark.parametrize(
    ("config", "said"),
    [
        ('{"board": "esp32"}', 'set "board": "pico"'),
        ('{"sensors": {"ad5933": {}}}', "will not excite"),
    ],
)
def test_a_bad_config_changes_nothing(served, cli, ask, tmp_path, config, said):
    board = served()
    (tmp_path / "config.json").write_text(config)
    done = cli("flash", "--port", board.port, "--config", tmp_path / "config.json", status=2)
    assert said in done.stderr
    assert ask(board, recorded_s=1)["max30001"] == "ok"


def test_ctrl_c_before_anything_is_copied_leaves_the_board_recording(served, ask):
    board = served()

    def interrupt(config):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        flashed(board, calibrate=interrupt)
    assert ask(board, recorded_s=0)["recording"] == "/logs/00002.plog"


def test_an_interrupted_flash_says_so_and_is_mended_under_an_armed_watchdog(served, cli, ask):
    board = served(files={"lib/pneumo_fw/stale.py": ""}, speed=20)
    ask(board, recorded_s=35)

    def drop_midway(done, total):
        if done == total // 2:
            board.drop_connection()

    said = "lost the connection.*unfinished.*its logs are safe"
    with pytest.raises(BoardError, match=said), connect(board.port) as connection:
        flashing.flash(connection, flashing.Request(), drop_midway)
    with connect(board.port) as connection:
        assert Repl(connection).value("__import__('time').sleep(20)") is None
    assert "/main.py" not in files_on(board)
    assert " 0 unchanged" not in cli("flash", "--port", board.port).stdout
    assert ask(board, recorded_s=1)["max30001"] == "ok"


def test_a_calibration_is_loaded_and_guards_its_scale(served, cli, ask, tmp_path):
    board = served()
    calibration = ROOT / "tests/stored/v1/calibration-impedance.json"
    cli("flash", "--port", board.port, "--source", "--calibration", calibration)
    assert ask(board)["calibrated"] == "yes"
    (tmp_path / "config.json").write_text(json.dumps({"sensors": {"max30001": {"gain": 10}}}))
    changed = ("flash", "--port", board.port, "--source", "--config", tmp_path / "config.json")
    assert "--remove-calibration" in cli(*changed, status=2).stderr
    cli(*changed, "--remove-calibration")
    assert ask(board)["calibrated"] == "no"


def test_an_old_micropython_is_told_how_to_upgrade(served, monkeypatch):
    monkeypatch.setattr(flashing, "_OLDEST", (1, 99))
    with pytest.raises(BoardError, match=r"micropython\.org"), connect(served().port) as connection:
        flashing.flash(connection, flashing.Request(), print)


def test_mpy_files_are_made_only_where_they_fit():
    pico = 4 << 10 | 3 << 8 | 6
    assert compiling.architecture(pico) == "armv6m"
    assert compiling.why_not_compiled(pico) is None
    assert "the board takes 7.3" in compiling.why_not_compiled(pico + 1)


def test_mip_installs_the_firmware(served, cli, ask):
    board = served(firmware=False)
    mpremote(board, "mip", "install", "package.json", cwd=ROOT)
    cli("console", "ping", "--port", board.port)
    assert ask(board, recorded_s=1)["max30001"] == "ok"


def test_mip_installs_one_driver_alone(served):
    board = served(["lis3dh"], firmware=False)
    mpremote(board, "mip", "install", "firmware/packages/lis3dh.json", cwd=ROOT)
    code = """
import lis3dh, machine, time
chip = lis3dh.LIS3DH(machine.I2C(0, sda=machine.Pin(4), scl=machine.Pin(5)))
time.sleep(1)
print(chip.acceleration()[2])
"""
    assert int(mpremote(board, "exec", code)) == pytest.approx(1000, abs=100)
    assert files_on(board) == {"/lib/lis3dh.py"}


def test_the_watchdog_never_locks_out_mpremote(served, ask):
    board = served(speed=20)
    ask(board, recorded_s=40)
    code = "import os, time; time.sleep(30); print('watchdog.armed' in os.listdir())"
    for _ in range(2):
        assert mpremote(board, "exec", code).strip() == "True"


def test_the_virtual_board_takes_the_same_calibration_file(cli, tmp_path):
    calibration = ROOT / "tests/stored/v1/calibration-impedance.json"
    cli("simulate", "--minutes", 1, "--calibration", calibration, "--out", tmp_path / "a.plog")
    volumes_ml = read_log(tmp_path / "a.plog").tables["ip.breaths"][:, -1]
    assert volumes_ml.mean() == pytest.approx(500, rel=0.15)


def flashed(board, /, **request):
    with connect(board.port) as connection:
        request = flashing.Request(as_source=True, **request)
        return flashing.flash(connection, request, lambda done, total: None)


def test_belts_can_be_added_to_a_calibrated_board(served, ask):
    board = served(calibration={"version": 1, "detector": 2, "gains": {"ip": [200_000] * 6}})
    assert "ldc1612" in flashed(board, sensors=["max30001", "ldc1612"]).config["sensors"]
    assert ask(board)["calibrated"] == "yes"


def test_a_chip_with_no_profile_is_refused(served):
    board = served(firmware=False, board="esp32", machine="ESP32C6 module with ESP32-C6")
    with pytest.raises(BoardError, match="runs only on these chips"):
        flashed(board)


def test_an_old_pico_w_is_flashed_with_advice_and_its_hours(served, cli):
    board = served(["max30001", "lis3dh"], firmware=False, board="pico_w", micropython=(1, 25, 0))
    done = cli("flash", "--port", board.port, "--sensors", "max30001,lis3dh")
    assert "wired as pico_w" in done.stdout
    assert "1.26.1 or later is advised" in done.stderr
    assert re.search(r"room for about [34]\.\d h", done.stderr)


def test_a_blank_virtual_board_still_labels_its_logs(served, ask):
    board = served(firmware=False, board="healthypi5")
    outcome = flashed(board, board="healthypi5", config={"synthetic": False, "note": "mine"})
    assert outcome.notes == []
    assert ask(board, recorded_s=2)["max30001"] == "ok"
    with connect(board.port) as connection:
        recording = to_recording(parse_log(b"".join(Repl(connection).read("/logs/00001.plog"))))
    assert recording.synthetic
    assert recording.metadata["virtual"]
    assert recording.metadata["note"] == "virtual board; mine"

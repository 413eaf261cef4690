"""What a real board or its MicroPython would do to a night."""

import numpy as np
import pytest

from pneumo import sim
from tests.bench import EVERYTHING, lag_s, level_at, record, subject


@pytest.mark.parametrize(
    "board", ["pico_w", "pico2_w", "healthypi5", "xiao_rp2040", "xiao_esp32s3"]
)
def test_each_profile_records_and_verifies(board):
    got = record(30, EVERYTHING, board=board)
    got.assert_verifies()
    assert got.recording.events == got.recording.warnings == ()
    assert {"ip", "thorax", "posture"} <= set(got.recording.channels)
    # The LED is lit for a sixteenth of the time, whichever level lights it.
    high = np.mean([level_at(got.run.pins["led"], t) for t in np.arange(8, 24, 0.05)])
    assert high == pytest.approx(1 / 16 if board.endswith("_w") else 15 / 16, abs=0.02)


@pytest.mark.parametrize("board", ["esp32", "xiao_esp32s3"])
def test_oscillators_on_an_esp32_outlast_flash_writes(board):
    source, _ = subject(70)
    got = record(source, ["oscillator"], board=board)
    got.assert_verifies()
    assert got.run.flash_erases > 2
    assert got.recording.events == ()
    assert abs(lag_s(got.recording, source, "thorax", 5, 65)) < 0.035


@pytest.mark.parametrize("version", [(1, 25, 0), (1, 26, 1)])
@pytest.mark.parametrize("faults", [["usb_unplug@10"], ["reader_stall@6", "usb_unplug@10"]])
def test_pulling_the_cable_while_streaming_costs_no_sample(version, faults):
    got = record(40, console=[(3, "stream log live\r")], faults=faults, micropython=version)
    got.assert_verifies()
    assert (got.run.resets, got.recording.events) == ([], ())
    assert got.recording.duration_s > 39


def test_the_console_is_back_with_the_cable():
    typed = [(3, "stream\r"), (25, "ping again\r")]
    got = record(30, console=typed, faults=["usb_unplug@10+10"], micropython=(1, 25, 0))
    assert "pong again" in got.run.console


def test_a_stream_whose_cable_was_pulled_does_not_keep_the_board_awake():
    options = {"config": {"sleep": "light"}, "usb_power": True, "faults": ["usb_unplug@10"]}
    got = record(40, console=[(3, "stream log\r")], **options)
    assert got.recording.events == ()
    assert 25 < got.run.asleep_s < 31


def test_an_esp32s3_that_usb_hangs_is_restarted_even_in_its_first_seconds():
    options = {"board": "esp32s3", "micropython": (1, 26, 0), "faults": ["usb_unplug@6"]}
    run = record(40, console=[(3, "stream log live\r")], **options).run
    assert [cause for _, cause in run.resets] == ["watchdog"]
    assert len(run.new_logs) == 2


def test_breathing_is_recorded_with_the_ecg_inputs_left_off():
    source, _ = subject(30)
    got = record(source, faults=["lead_off:ecg"])
    assert got.recording.events == ()
    assert abs(lag_s(got.recording, source, "ip", 3, 28)) < 0.035


def test_a_chip_with_no_profile_drives_nothing():
    options = {"board": "esp32", "machine": "ESP32C3 module with ESP32C3", "from_power_on": True}
    run = sim.simulate(subject(10)[0], sensors=["max30001"], **options)
    assert "no profile for the chip of ESP32C3" in run.console
    assert (run.logs, run.pins) == ({}, {"led": [], "alarm": []})


@pytest.mark.parametrize(
    ("board", "other"), [("pico", "esp32"), ("esp32", "healthypi5"), ("esp32s3", "esp32")]
)
def test_the_profile_of_another_chip_is_refused_and_drives_nothing(board, other):
    got = record(5, board=board, console=[(1, f"set board {other}\r")])
    assert f"error: board cannot be {other} on a " in got.run.console
    options = {"files": {"config.json": f'{{"board": "{other}"}}'}, "from_power_on": True}
    typed = [(2, f"set board {board}\r")]
    run = sim.simulate(subject(5)[0], sensors=["max30001"], board=board, console=typed, **options)
    assert f"config: board cannot be {other}" in run.console
    assert (run.logs, run.pins) == ({}, {"led": [], "alarm": []})
    assert "saved" in run.console


def test_a_card_that_is_not_fat32_is_named():
    got = record(10, config={"storage": "sd"}, board="esp32", card="exfat")
    assert got.run.new_logs == ("logs/00001.plog",)
    assert "FAT32" in got.run.console


def test_the_rules_of_the_config_do_not_stay_in_the_heap():
    main = """
import sys
from pneumo_fw.app import App
App().run()
own = [name for name in sys.modules if name.startswith("pneumo")]
print([name for name in own if "config" in name or "pins" in name or "settings" in name])
"""
    got = record(15, files={"main.py": main}, console=[(2, "set note a\r"), (4, "get note\r")])
    assert 'note: "a"' in got.run.console
    assert "\n[]\n" in got.run.console


def test_set_adds_belts_to_a_calibrated_board_but_keeps_the_scale_of_its_impedance():
    typed = [(2, "set sensors.ldc1612 {}\r"), (4, "set sensors.max30001.gain 10\r")]
    got = record(10, calibration={"version": 1, "gains": {"ip": [200_000] * 6}}, console=typed)
    replies = [line for line in got.run.console.splitlines() if line.startswith(("ok", "error"))]
    assert [reply.split(";")[0] for reply in replies] == [
        "ok",
        "error: that would void the calibration",
    ]

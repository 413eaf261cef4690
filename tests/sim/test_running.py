"""The firmware on the virtual board, from a source to a log."""

import shutil

import numpy as np
import pytest

import pneumo
from pneumo import sim
from pneumo.errors import BoardError, InputError
from pneumo.sim import process

TIME_S = np.arange(30 * 50) / 50


def breathing(time_s):
    return np.sin(2 * np.pi * 0.3 * time_s) / 2


def source(**signals):
    return pneumo.Recording.from_arrays(50, **(signals or {"ip": breathing(TIME_S)}))


@pytest.fixture
def read(tmp_path):
    def read_log(run):
        (tmp_path / "run.plog").write_bytes(run.log)
        return pneumo.read(tmp_path / "run.plog")

    return read_log


@pytest.mark.parametrize(
    ("sensor", "board", "role", "swing"),
    [
        ("max30001", "pico", "ip", 1.0),
        ("ad5933", "pico", "ip", 1.0),
        ("ldc1612", "pico2", "thorax", 0.006),
        ("oscillator", "pico", "abdomen", 0.006),
        ("oscillator", "esp32", "thorax", 0.006),
    ],
)
def test_the_log_follows_the_source_from_its_time_0_to_its_end(read, sensor, board, role, swing):
    run = sim.simulate(source(**{role: breathing(TIME_S)}), sensors=[sensor], board=board)
    channel = read(run).channels[role]
    inner = (channel.time_s > 0.5) & (channel.time_s < 29.5)
    phase = 2 * np.pi * 0.3 * channel.time_s[inner]
    waves = np.column_stack([np.sin(phase), np.cos(phase), np.ones_like(phase)])
    sine, cosine, _ = np.linalg.lstsq(waves, channel.values[inner])[0]
    assert channel.duration_s == pytest.approx(30, abs=0.25)
    assert 2 * sine == pytest.approx(swing, rel=0.03)
    assert abs(np.arctan2(cosine, sine)) / (2 * np.pi * 0.3) < 0.03


def test_missing_samples_play_as_lead_off(read):
    ip = np.where((TIME_S >= 10) & (TIME_S < 15), np.nan, breathing(TIME_S))
    (event,) = read(sim.simulate(source(ip=ip))).events
    assert event.kind == "lead_off"
    assert (event.start_s, event.end_s) == pytest.approx((10, 15), abs=0.7)


def test_r_waves_of_the_source_reach_the_log(read):
    beats_s = np.arange(1, 29, 0.9)
    ecg = np.exp(-(((TIME_S[:, None] - beats_s) / 0.025) ** 2)).sum(axis=1)
    logged_s = read(sim.simulate(source(ip=breathing(TIME_S), ecg=ecg))).beats_s
    assert logged_s[-25:] == pytest.approx(beats_s[-25:], abs=0.05)


def test_the_seed_alone_decides_the_log():
    logs = [sim.simulate(source(), minutes=0.1, seed=seed).log for seed in (1, 1, 2)]
    assert logs[0] == logs[1] != logs[2]


def test_the_config_says_that_the_board_is_virtual_and_the_subject_synthetic():
    config = sim.simulate(minutes=0.05, config={"note": "trial 3"}).config
    assert config["synthetic"] is True
    assert config["note"] == "virtual board playing synthetic subject; trial 3"


def test_compiled_firmware_writes_the_same_log():
    pytest.importorskip("mpy_cross")
    plain, compiled = (sim.simulate(source(), minutes=0.1, compiled=way) for way in (False, True))
    assert "lib/max30001.mpy" in compiled.files
    assert compiled.log == plain.log


def test_a_full_flash_is_reported():
    run = sim.simulate(minutes=2, faults=["full_flash=28"])
    assert any("flash became full" in warning for warning in run.warnings)


def test_a_fault_that_never_comes_is_reported(tmp_path):
    faults = ["lead_off@1+1", "stall@60+1"]
    run = sim.simulate(source(), minutes=0.05, faults=faults, flash_image=str(tmp_path / "flash"))
    assert run.warnings == ("the fault stall at 60 s comes after the source has ended",)


def test_when_the_power_returns_a_second_log_begins():
    run = sim.simulate(source(), faults=["power_cut@10+2"])
    assert run.new_logs == ("logs/00001.plog", "logs/00002.plog")
    assert run.resets == [(10, "power")]


@pytest.mark.parametrize(
    ("main", "complaint"),
    [
        ("import time\nprint('idling')\ntime.sleep(999)", "opened no log.*idling"),
        ("1 / 0", "crashed.*ZeroDivisionError"),
    ],
)
def test_firmware_that_does_not_log_ends_with_its_console_text(main, complaint):
    with pytest.raises(BoardError, match=complaint):
        sim.simulate(source(), files={"main.py": main})


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"minutes": 0}, "minutes must be"),
        ({"minutes": float("nan")}, "minutes must be"),
        ({"sensors": ["max3000"]}, "max3000 is not a sensor"),
        ({"sensors": ["max30001", "ad5933"]}, "choose one"),
        ({"sensors": []}, "at least one sensor"),
        ({"chips": {"max30001": {"noise": 1}}}, "takes variant_g, noise_mohm"),
        ({"board": "uno"}, "board must be one of"),
        ({"calibration": {"version": 1, "gains": 3}}, "calibration cannot be used"),
        ({"calibration": "cal.json"}, "calibration.load"),
        ({"source": "night.edf"}, "pneumo.read"),
    ],
)
def test_bad_options_are_named(options, complaint):
    with pytest.raises(InputError, match=complaint):
        sim.simulate(**{"source": source(), **options})


def test_without_the_extra_micropython_comes_from_path_or_is_asked_for(monkeypatch):
    monkeypatch.setattr(process, "find_spec", lambda name: None)
    monkeypatch.setattr(shutil, "which", lambda name: f"/opt/{name}")
    assert process.micropython_command() == ["/opt/micropython"]
    monkeypatch.setattr(shutil, "which", lambda name: None)
    with pytest.raises(BoardError, match=r"pneumo\[sim\]"):
        sim.simulate(source())

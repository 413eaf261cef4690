"""`pneumo.connect`, and marks from the keyboard."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pneumo
from tests.bench import EVERYTHING
from tests.board.wireless import until


@pytest.mark.parametrize("link", ["usb", "bluetooth"])
def test_a_script_gets_status_samples_breaths_marks_and_logs(paired, tmp_path, link):
    served = paired("pico2_w", sensors=EVERYTHING, speed=8)
    with pneumo.connect(served.port if link == "usb" else served.radio.port) as board:
        status = board.status()
        assert status["board"] == "pico2_w"
        assert status["hours_left"] is None or status["recorded_s"] >= 60
        assert status["storage_free_bytes"] > 1e6
        stream, updates = board.stream(25), []
        for update in stream:
            updates.append(update)
            if len(updates) == 10:
                board.mark("ten")
        for _ in board.stream():
            break
        (log,) = board.pull(tmp_path)
        shown = [board, stream, updates[-1], log]
        assert all(len(repr(each)) < 220 and "<table>" in each._repr_html_() for each in shown)
    with pytest.raises(pneumo.PneumoError, match="closed"):
        board.status()

    whole = stream.recording()
    for role in ("ip", "thorax"):
        samples = pd.concat([update.samples[role] for update in updates])
        channel = whole.channels[role]
        assert np.allclose(np.diff(samples.index), 1 / channel.rate_hz, atol=0.02)
        errors = np.interp(channel.time_s, samples.index, samples) - channel.values
        assert np.nanmedian(np.abs(errors)) < 0.05 * np.nanstd(channel.values)
    breaths = pd.concat([update.breaths for update in updates]).query("channel == 'ip'")
    assert len(breaths) >= 2
    assert breaths.peak_s.to_numpy() == pytest.approx(whole.device_breaths["ip"].peak_s, abs=0.1)
    assert breaths.volume_ml.isna().all()
    assert [mark.label for update in updates for mark in update.marks] == ["ten"]
    assert log.recording
    assert [mark.label for mark in pneumo.read(log.local).marks] == ["ten"]


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
@pytest.mark.parametrize("command", ["monitor", "record"])
def test_a_key_puts_a_mark_and_the_terminal_is_left_as_it_was(served, ask, tmp_path, command):
    import termios

    board, out = served(), tmp_path / "a.plog"
    ask(board, recorded_s=0)
    ours, theirs = os.openpty()
    before = termios.tcgetattr(theirs)
    words = [sys.executable, "-m", "pneumo", command, "--port", board.port, "--seconds", "25"]
    words += ["--out", out] if command == "record" else []
    with subprocess.Popen(words, stdin=theirs, stdout=subprocess.PIPE, text=True) as process:
        until(lambda: termios.tcgetattr(theirs) != before)
        process.stdout.readline()
        os.write(ours, b" \x1b[Ac ")
        assert "marked key c" in process.communicate(timeout=60)[0]
    assert termios.tcgetattr(theirs) == before
    os.close(ours)
    os.close(theirs)
    with pneumo.connect(board.port) as session:
        logs = [session.pull(tmp_path)[0].local, *([out] if command == "record" else [])]
    for log in logs:
        assert [mark.label for mark in pneumo.read(log).marks] == ["mark 1", "key c", "mark 2"]

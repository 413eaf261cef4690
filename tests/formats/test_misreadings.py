"""Tables and folders that could pass for something else."""

import shutil

import numpy as np
import pandas as pd
import pytest

import pneumo
from pneumo.errors import InputError
from pneumo.recording import Mark, Recording
from tests.conftest import ROOT
from tests.formats.breathing import TIME_S, WAVE, assert_fifteen
from tests.formats.tables import ECG, IP, assert_known, read, rows, text


def table(header, *columns):
    return text([list(map(str, row)) for row in zip(*columns, strict=True)], [header])


@pytest.mark.parametrize(
    ("line", "rate_hz"),
    [
        ("Sample rate: 8 ms", 125),
        ("Sample rate: 8 msec/sample", 125),
        ("fs = 1.250000e+02", 125),
        ("Sampling rate: 7500/min", 125),
        ("Sampling rate: 125 samples/s", 125),
        ("Sampling rate: 125.000 Hz", 125),
        ("Sampling rate: 15,625 Hz", 15.625),
        ("Sampling rate: 1 000 Hz", 1000),
        ("Sampling rate: 1 kS/s", 1000),
        ("Sampling rate (kHz): 0,125", 125),
        ("Sample rate,125,125", 125),
        ("Sample rate 125 125", 125),
        ('Sample rate,"62,5"', 62.5),
    ],
)
def test_a_stated_rate_is_read_whole_and_with_its_unit(tmp_path, line, rate_hz):
    recording = read(tmp_path, f"# {line}\n{table('ip', IP)}")
    assert (recording.channels["ip"].rate_hz, recording.warnings) == (rate_hz, ())


def test_a_stated_rate_that_reads_two_ways_follows_the_tables_decimal_mark(tmp_path):
    content = text([row[1:] for row in rows()], ("ip", "ecg"), ";").replace(".", ",")
    recording = read(tmp_path, f"Abtastrate: 1.000 Hz\n{content}")
    assert recording.channels["ip"].rate_hz == 1000
    assert "--rate" in recording.warnings[0]
    with pytest.raises(InputError, match="--rate"):
        read(tmp_path, f"# Sample rate: 1/125\n{table('ip', IP)}")


@pytest.mark.parametrize(
    ("heading", "times", "guessed"),
    [("Time", 0.9 + TIME_S / 86400, True), ("Time of day", 8000 + TIME_S, False)],
)
def test_the_time_of_day_may_be_a_number(tmp_path, heading, times, guessed):
    recording = read(tmp_path, table(f"{heading},ip", times, WAVE))
    assert_fifteen(recording)
    assert ("time_unit_guessed" in recording.metadata) == guessed


def test_minutes_with_no_unit_do_not_pass_for_seconds_in_silence(tmp_path):
    assert "--time-unit" in read(tmp_path, table("Time,ip", TIME_S / 60, WAVE)).warnings[0]


def test_a_clock_of_whole_minutes_gives_the_rate(tmp_path):
    clock = [f"22:{n // 600:02}" for n in range(450, 2000)]
    values = np.sin(np.arange(len(clock)))
    assert "--time-unit min" in read(tmp_path, table("time,ip", clock, values)).warnings[0]
    for recording in (
        read(tmp_path, table("time,ip", clock, values), time_unit="min"),
        read(tmp_path, table("time (hh:mm),ip", clock, values)),
        read(tmp_path, table("time,ip", [f"3/14/2025 {time}" for time in clock], values)),
    ):
        assert (recording.channels["ip"].rate_hz, recording.warnings) == (10, ())
    once = table("time (hh:mm),ip", clock[:400], values[:400])
    assert "is a guess" in read(tmp_path, once).warnings[0]


@pytest.mark.parametrize(
    "header", ["Time (s),ECG,Time (s),Resp", "X[s],ECG,X[s],Resp", "ecg_time_s,ecg,ip_time_s,ip"]
)
@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 2, 1, 0), (0, 2, 1, 3)])
def test_each_channel_follows_its_own_time_column(tmp_path, header, order):
    times, blank = np.arange(400) / 125, [""] * 325
    columns = times, ECG, [*times[25::5], *blank], [*IP[25::5], *blank]
    content = table(",".join(header.split(",")[n] for n in order), *(columns[n] for n in order))
    recording = read(tmp_path, content)
    assert_known(recording, roles=["ecg"])
    assert recording.channels["ip"].rate_hz == 25
    np.testing.assert_array_equal(recording.channels["ip"].values, [*[np.nan] * 5, *IP[25::5]])


@pytest.mark.parametrize(
    ("heading", "times"),
    [("timestamp", 17 * 10**11 + 8 * np.arange(400)), ("cue time (s)", np.arange(400) // 250)],
)
def test_a_second_time_column_of_the_same_rows_changes_nothing(tmp_path, heading, times):
    content = table(f"time_s,ip,{heading},ecg", np.arange(400) / 125, IP, times, ECG)
    assert_known(read(tmp_path, content))


@pytest.mark.parametrize(
    ("header", "keys"), [("time,channel,value", ["chest", "ecg"]), ("time,subject,resp", [1, 2])]
)
def test_rows_that_take_turns_are_not_one_signal(tmp_path, header, keys):
    content = table(header, TIME_S.repeat(2), keys * len(WAVE), np.c_[WAVE, -WAVE].ravel())
    with pytest.raises(InputError, match="take turns among 2 values"):
        read(tmp_path, content)


def test_rows_that_take_turns_may_fill_a_column_each(tmp_path):
    body = [row for t, z, e in rows() for row in ([t, "a", z, ""], [t, "b", "", e])]
    channels = read(tmp_path, text(body, ("time_s", "sensor", "ip", "ecg"))).channels
    np.testing.assert_allclose(channels["ip"].values, IP)
    np.testing.assert_allclose(channels["ecg"].values, ECG)


@pytest.mark.parametrize(("idle", "label"), [(0, 1), (False, True), ("-", "go"), ("", "0")])
def test_what_fills_the_rows_between_marks_is_no_mark(tmp_path, idle, label):
    cells = [label if time_s == 20 else idle for time_s in TIME_S]
    frame = pd.DataFrame({"time_s": TIME_S, "flow": WAVE, "Marker": cells})
    for recording in read(tmp_path, frame.to_csv(index=False)), Recording.from_frame(frame):
        assert recording.marks == (Mark(20, str(label)),)
        assert recording.channels["flow"].unit == "L/s"


def test_a_mark_in_a_row_of_its_own_costs_no_sample_and_is_not_lost_in_silence(tmp_path):
    body, header = [[*row, ""] for row in rows()], ("time_s", "ip", "ecg", "mark")
    timed = read(tmp_path, text([*body[:126], ["1.000", "", "", "cough"], *body[126:]], header))
    assert_known(timed)
    assert timed.marks == (Mark(1, "cough"),)
    untimed = read(tmp_path, text([*body[:126], ["", "", "", "cough"], *body[126:]], header))
    assert "line 128" in untimed.warnings[0]


def test_a_birthday_in_a_frame_is_no_clock():
    frame = pd.DataFrame({"ip": WAVE, "born": pd.Timestamp("1990-01-01")})
    for recording in Recording.from_frame(frame, 50), Recording.from_frame(frame.assign(t=TIME_S)):
        assert_fifteen(recording)
        assert recording.start_time is None


def test_a_log_is_not_joined_with_a_table_in_its_folder(tmp_path):
    log = shutil.copy(ROOT / "tests/stored/v1/log.plog", tmp_path)
    (tmp_path / "spirometer.csv").write_text(table("time_s,flow", TIME_S, WAVE))
    recording = pneumo.read(tmp_path)
    assert list(recording.channels) == list(pneumo.read(log).channels)
    assert recording.device_breaths
    assert recording.warnings[-1] == "left out spirometer.csv: it is no part of log.plog"


def test_files_of_unequal_length_are_joined_with_a_warning(tmp_path):
    (tmp_path / "ann.csv").write_text(table("time_s,thorax", TIME_S, WAVE))
    (tmp_path / "bob.csv").write_text(text())
    assert "bob.csv (3 s) and ann.csv (60 s)" in pneumo.read(tmp_path).warnings[0]


def test_a_file_with_no_clock_leaves_the_others_aligned(tmp_path):
    (tmp_path / "resp.csv").write_text(text([r[:2] for r in rows()[50:]], ("time", "value")))
    (tmp_path / "ecg.csv").write_text(text([r[::2] for r in rows()], ("time", "value")))
    (tmp_path / "spo2.csv").write_text("# Sample rate: 2 Hz\nspo2\n" + "97\n" * 6)
    assert_known(pneumo.read(tmp_path), missing=range(50), roles=["ip"])

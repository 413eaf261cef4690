from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd
import pyedflib
import pytest

import pneumo
from pneumo.errors import InputError
from pneumo.formats import writers
from pneumo.recording import Channel, Event, Mark, Recording
from tests.formats.tables import ECG, IP, read

GAPPED = np.where((np.arange(400) >= 100) & (np.arange(400) < 150), np.nan, IP)
RECORDING = Recording(
    {
        "ip": Channel(GAPPED, 32.0, "ohm", "BioZ"),
        "thorax": Channel(ECG[:200], 16.0, "µH"),
        "flow": Channel(ECG, 32.0, "mV"),
        "posture": Channel.from_words(["supine"] * 5 + [""] + ["left"] * 6, 1.0),
    },
    beats_s=np.array([0.5123, 1.4, 2.25]),
    events=(Event(3.125, 4.6875, "lead_off", "ip"), Event(7.0, 8.0, "clipped")),
    marks=(Mark(1.0, "=cmd|' /C calc'!A0"), Mark(2.0, 'série "supine", 10'), Mark(9.0, "12")),
    start_time=datetime(2025, 3, 4, 22, 30),
    synthetic=True,
)


def in_pyedflib(path):
    """Return each signal's values, rate and digital step, and the annotations."""
    with pyedflib.EdfReader(str(path)) as edf:
        signals = {}
        for i, head in enumerate(edf.getSignalHeaders()):
            span, codes = (head[f"{k}_max"] - head[f"{k}_min"] for k in ("physical", "digital"))
            signals[head["label"]] = (edf.readSignal(i), head["sample_frequency"], span / codes)
        return signals, list(zip(*edf.readAnnotations(), strict=True))


@pytest.mark.parametrize("rate_hz", [125, 3.90625, 62.5, 1000 / 3, 99.637])
@pytest.mark.parametrize(
    "values",
    [IP, ECG, ECG * 1e-4, -IP * 1e4, np.rint(IP * 1e4), np.rint(ECG * 99), IP * 0, IP * 0 + 0.3],
    ids=["offset", "noise", "tiny", "large", "codes", "whole", "zero", "flat"],
)
def test_edf_reads_back_in_pyedflib_within_one_digital_step(tmp_path, values, rate_hz):
    writers.write(Recording({"ip": Channel(values, rate_hz)}), tmp_path / "a.edf")
    back, rate, step = in_pyedflib(tmp_path / "a.edf")[0]["ip"]
    assert np.abs(back[:400] - values).max() <= step
    assert step <= max(np.ptp(values) / 10_000, 1e-8) or (values % 1 == 0).all()
    assert rate == pytest.approx(rate_hz, rel=3e-5)


@pytest.mark.parametrize(("scale", "unit"), [(1e12, "1e9 V"), (1e-8, "1e-9 V")])
def test_numbers_beyond_an_edf_header_change_their_unit(tmp_path, scale, unit):
    notes = writers.write(Recording({"ip": Channel(ECG / 2 * scale, 25, "V")}), tmp_path / "a.edf")
    channel = pneumo.read(tmp_path / "a.edf").channels["ip"]
    assert channel.unit == unit
    assert unit in notes[0]
    factor = float(unit.split()[0])
    np.testing.assert_allclose(channel.values * factor / scale, ECG / 2, atol=1e-4)


def test_edf_annotates_gaps_marks_and_events(tmp_path):
    writers.write(RECORDING, tmp_path / "a.edf", found=[Event(5.0, 11.5, "apnea_central")])
    annotations = in_pyedflib(tmp_path / "a.edf")[1]
    assert (3.125, 1.5625, "gap") in annotations
    assert (5.0, 6.5, "apnea_central") in annotations
    assert (2.0, -1, 'série "supine", 10') in annotations


@pytest.mark.parametrize("name", ["a.edf", "a.csv"])
def test_pneumo_reads_back_what_it_wrote(tmp_path, name):
    writers.write(RECORDING, tmp_path / name, found=[Event(5.0, 11.5, "apnea_central")])
    back = pneumo.read(tmp_path / name)
    assert (back.marks, back.events) == (RECORDING.marks, RECORDING.events)
    assert (back.start_time, back.synthetic) == (RECORDING.start_time, True)
    np.testing.assert_array_equal(back.beats_s, RECORDING.beats_s)
    assert [back.channels[role].unit for role in ("ip", "flow")] == ["ohm", "mV"]
    assert back.channels["posture"].labels == ("left", "supine")
    for role, channel in RECORDING.channels.items():
        every = round(back.channels[role].rate_hz / channel.rate_hz)
        values = back.channels[role].values[::every]
        np.testing.assert_allclose(values[: len(channel.values)], channel.values, atol=1e-4)
    assert back.duration_s == RECORDING.duration_s


def test_a_tables_notes_survive_a_change_of_its_headings_case(tmp_path):
    writers.write(RECORDING, tmp_path / "a.csv")
    head, body = (tmp_path / "a.csv").read_bytes().split(b"\n", 1)
    back = read(tmp_path, head.title() + b"\n" + body)
    assert (back.synthetic, back.channels["ip"].unit, back.marks) == (True, "ohm", RECORDING.marks)


def test_csv_loads_in_pandas_and_holds_no_formula(tmp_path):
    writers.write(RECORDING, tmp_path / "a.csv", others=[Channel(ECG, 32.0, name="@SUM(A1)")])
    table = pd.read_csv(tmp_path / "a.csv")
    np.testing.assert_allclose(table["time_s"], np.arange(400) / 32)
    np.testing.assert_allclose(table["ip"], GAPPED)
    assert table["mark"][32] == "'=cmd|' /C calc'!A0"
    assert "'@SUM(A1)" in table.columns


def test_a_plain_recording_gives_a_plain_table(tmp_path):
    writers.write(Recording.from_arrays(125, ip=[1.5, np.nan], flow=[0.25, 1]), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "time_s,ip,flow\n0.0,1.5,0.25\n0.008,,1.0\n"


@pytest.mark.parametrize("name", ["a.edf", "a.csv"])
def test_a_channel_that_was_passed_over_does_not_take_the_role_back(tmp_path, name):
    recording = replace(RECORDING, channels={"ip": Channel(IP, 125.0)}, synthetic=False)
    writers.write(recording, tmp_path / name, others=[Channel(ECG, 125.0, name="IP")])
    back = pneumo.read(tmp_path / name)
    np.testing.assert_allclose(back.channels["ip"].values, IP, atol=1e-4)
    assert not back.synthetic


def test_an_unknown_suffix_writes_nothing(tmp_path):
    with pytest.raises(InputError, match=r"\.edf or \.csv"):
        writers.write(RECORDING, tmp_path / "a.xlsx")
    assert not list(tmp_path.iterdir())

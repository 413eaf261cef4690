import json
from datetime import datetime
from importlib.util import find_spec

import edfio
import numpy as np
import pandas as pd
import pytest

import pneumo
from pneumo.formats.source import optional_library
from pneumo.formats.writers import write
from pneumo.recording import Channel, Event, Mark, Recording

TIME_S = np.arange(300) / 10


def spelled(recording):
    return [(round(m.time_s, 3), m.label, round(m.length_s, 3)) for m in recording.marks]


def test_an_annotation_keeps_its_length(tmp_path):
    signal = edfio.EdfSignal(np.sin(TIME_S), 10, label="Thorax")
    notes = [edfio.EdfAnnotation(2, 10.5, "reading"), edfio.EdfAnnotation(20, None, "cough")]
    edfio.Edf([signal], annotations=notes).write(tmp_path / "a.edf")
    assert spelled(pneumo.read(tmp_path / "a.edf")) == [(2, "reading", 10.5), (20, "cough", 0)]


@pytest.mark.parametrize(
    ("heading", "cells", "marks"),
    [
        ("Condition", ["", "read", ""], [(10, "read", 10)]),
        ("label", ["sit", "sit", "walk"], [(0, "sit", 20), (20, "walk", 10)]),
        ("task", [0, 2, 1], [(10, "task 2", 10), (20, "task 1", 10)]),
        ("colour", ["red", "red", "blue"], []),
    ],
)
def test_a_column_that_labels_row_after_row_marks_stretches(tmp_path, heading, cells, marks):
    table = {"time_s": TIME_S, "ip": np.sin(TIME_S), heading: np.repeat(cells, 100)}
    pd.DataFrame(table).to_csv(tmp_path / "a.csv", index=False)
    assert spelled(pneumo.read(tmp_path / "a.csv")) == marks


@pytest.mark.parametrize("suffix", [".edf", ".csv"])
def test_a_stretch_survives_conversion(tmp_path, suffix):
    marks = (Mark(1, "start"), Mark(2, "gap in ip", 12.25), Mark(5, "a | b", 3))
    recording = Recording({"ip": Channel(np.sin(TIME_S), 10)}, marks=marks)
    write(recording, tmp_path / f"a{suffix}")
    back = pneumo.read(tmp_path / f"a{suffix}")
    assert spelled(back) == spelled(recording)
    assert back.events == ()


def bids(folder, events, name="sub-01_task-talk_events.tsv", **facts):
    table = folder / "sub-01_task-talk_recording-belt_physio.tsv"
    np.savetxt(table, np.sin(np.pi * np.arange(900) / 20))
    facts |= {"SamplingFrequency": 10, "Columns": ["respiratory"]}
    table.with_suffix(".json").write_text(json.dumps(facts))
    (folder / name).write_text(events, "cp1252")
    return table


EVENTS = (
    "onset\tduration\ttrial_type\n-12\t4\tsettle\n0\t40\tread\n40\tn/a\tn/a\n"
    "n/a\t1\tlost\n300\t5\tlate\n"
)


@pytest.mark.parametrize("name", ["sub-01_task-talk_events.tsv", "task-talk_events.tsv"])
def test_bids_events_count_from_the_first_scan(tmp_path, name):
    (tmp_path / "sub-01_task-rest_events.tsv").write_text("onset\tduration\n1\t5\n")
    table = bids(tmp_path, EVENTS, name, StartTime=-10)
    for path in table, tmp_path:
        recording = pneumo.read(path)
        assert spelled(recording) == [(0, "settle", 2), (10, "read", 40), (50, "event", 0)]
        lost, late = recording.warnings
        assert "1 row(s)" in lost
        assert "1 event(s)" in late
    task = pneumo.analyze(recording).tasks.set_index("label").loc["read"]
    assert (task["breaths"], task["rate_bpm"]) == (10, pytest.approx(15, abs=0.1))


def test_bids_headings_and_start_may_be_spelled_loosely(tmp_path):
    table = bids(tmp_path, "Onset\tDuration\tTrial type\n5\t2\tread\n", StartTime="-1.5")
    assert spelled(pneumo.read(table)) == [(6.5, "read", 2)]


@pytest.mark.parametrize(
    ("events", "marks", "warning"),
    [
        ("onset\tduration\n5\t2\n", [(5, "event", 2)], "no StartTime"),
        ("onset\tduration\tvalue\n5\t2\tcafé\n", [(5, "café", 2)], "not UTF-8"),
        ("onset,duration\n5,2\n", [], "lacks the columns onset and duration"),
    ],
)
def test_bids_events_that_are_in_doubt_are_warned_of(tmp_path, events, marks, warning):
    recording = pneumo.read(bids(tmp_path, events))
    assert spelled(recording) == marks
    assert warning in recording.warnings[0]


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # From within wfdb.wrann.
@pytest.mark.parametrize("ticks_hz", [None, 1000])
def test_wfdb_notes_are_marks_but_beats_and_single_breaths_are_not(tmp_path, ticks_hz):
    wfdb = optional_library("wfdb", "WFDB") if find_spec("wfdb") else pytest.skip("no wfdb")
    (tmp_path / "r.hea").write_text("r 1 10 3000\nr.dat 16 200(0)/Ohm 16 0 0 0 0 RESP\n")
    np.zeros(3000, "<i2").tofile(tmp_path / "r.dat")
    write(pneumo.read(tmp_path / "r.hea"), tmp_path / "r.edf")

    def annotate(suffix, times_s, symbol, notes=None):
        ticks, symbols = np.array(times_s) * (ticks_hz or 10), [symbol] * len(times_s)
        options = {"symbol": symbols, "aux_note": notes, "fs": ticks_hz, "write_dir": str(tmp_path)}
        wfdb.wrann("r", suffix, ticks, **options)

    annotate("note", [0, 5, 250], '"', ["## made by hand", "sitting", "walk"])
    annotate("qrs", range(1, 299), "N")
    annotate("breath", range(1, 299, 4), '"', ["ann1"] * 75)
    recording = pneumo.read(tmp_path / "r.hea")
    assert spelled(recording) == [(5, "sitting", 0), (250, "walk", 0)]
    assert recording.warnings == ("r.breath labels single breaths or beats, so it gives no marks",)


def test_a_folder_keeps_the_events_and_beats_of_its_files(tmp_path):
    start = datetime(2030, 1, 1, 22)
    oxygen = Recording({"spo2": Channel(np.full(40, 97.0), 1)}, start_time=start)
    chest = Recording(
        {"ip": Channel(np.sin(TIME_S), 10)},
        beats_s=np.array([1.0, 2.0]),
        events=(Event(10, 12, "lead_off", "ip"),),
        start_time=start.replace(second=5),
    )
    write(oxygen, tmp_path / "a.edf")
    write(chest, tmp_path / "b.edf")
    recording = pneumo.read(tmp_path)
    assert recording.events == (Event(15, 17, "lead_off", "ip"),)
    assert recording.beats_s.tolist() == [6, 7]

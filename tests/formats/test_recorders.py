"""Files as particular recorders and programs write them."""

import gzip
import json

import edfio
import numpy as np
import pytest
from scipy.io import savemat

import pneumo
from pneumo.errors import InputError
from pneumo.recording import Mark
from tests.formats.breathing import COUNTS, TIME_S, WAVE, assert_fifteen
from tests.formats.tables import read


def lines(rows):
    return "".join(f"{row}\n" for row in rows)


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_quoted_cells_may_hold_line_breaks(tmp_path, separator, ending):
    notes = {200: '"start\ntask"', 300: '5" belt', 2000: '"a ""cough""\n\n1,2,3"'}
    head = ["Time (s)", "Resp", '"Flow\n(L/min)"', '"Abdomen\nbelt"', "Comment"]
    rows = [
        [f"{t}", f"{w}", f"{49.2 * w:.4f}", "junk" if n == 2500 else f"{w}", notes.get(n, "")]
        for n, (t, w) in enumerate(zip(TIME_S, WAVE, strict=True))
    ]
    recording = read(tmp_path, lines(map(separator.join, [head, *rows])).replace("\n", ending))
    assert list(recording.channels) == ["ip", "abdomen", "flow"]
    assert recording.channels["flow"].values.max() == pytest.approx(0.82)
    assert recording.marks == (
        Mark(4, "start task"),
        Mark(6, '5" belt'),
        Mark(40, 'a "cough"  1,2,3'),
    )
    assert "'junk' at line 2507" in recording.warnings[0]


def test_two_stray_quotes_swallow_no_rows(tmp_path):
    notes = {100: '"start', 900: 'end"'}
    rows = (f"{w},{notes.get(n, '')}" for n, w in enumerate(WAVE))
    assert_fifteen(read(tmp_path, lines(["ip,mark", *rows]), rate_hz=50))


def cmrr(skipped=()):
    rows = (
        f"{20_000_000 + 8 * n:13} RESP {value:6} {'RESP_TRIGGER' * (n % 200 == 50)}"
        for n, value in enumerate(COUNTS)
        if n not in skipped
    )
    return lines(["SampleTime  = 8", "", "ACQ_TIME_TICS  CHANNEL  VALUE  SIGNAL", "", *rows])


def test_a_cmrr_tick_is_two_and_a_half_milliseconds(tmp_path):
    assert_fifteen(read(tmp_path, cmrr(), "a_RESP.log"))
    assert_fifteen(read(tmp_path, cmrr().replace("  CHANNEL", "\u00a0CHANNEL"), "a_RESP.log"))
    values = read(tmp_path, cmrr(range(70, 80)), "a_RESP.log").channels["ip"].values
    assert np.flatnonzero(np.isnan(values)).tolist() == list(range(70, 80))


@pytest.mark.parametrize(
    ("heading", "first"),
    [
        *((name, 0) for name in ("Time_tics", "ticks", "Time [ticks]", "time_10ms", "cycles", "x")),
        ("Time (1/400 s)", 0),
        ("timestamp", 3_000_000_000),
    ],
)
def test_unknown_ticks_are_never_guessed(tmp_path, heading, first):
    table = lines([f"{heading},resp", *(f"{first + 8 * n},{w}" for n, w in enumerate(WAVE))])
    with pytest.raises(InputError, match=r"--time-unit.*--rate"):
        read(tmp_path, table)
    assert_fifteen(read(tmp_path, table, rate_hz=50))
    assert_fifteen(read(tmp_path, table, time_unit="2.5ms"))


def pmu(values, remark=""):
    words = " ".join(f"5000 {v}" if n % 200 == 50 else str(v) for n, v in enumerate(values))
    footer = "RESP Freq Per: 0 0\nLogStartMDHTime:  86370000\nLogStopMDHTime:   30000\n6003\n"
    return f"1 2 20 2 {remark}{words} 5003\n{footer}"


@pytest.mark.parametrize("remark", ["", "5002 Logging RESP signal: reduction factor = 1 6002 "])
@pytest.mark.parametrize("options", [{}, {"rate_hz": 50}])
def test_a_siemens_pmu_log_is_read_without_its_triggers(tmp_path, remark, options):
    recording = read(tmp_path, pmu(COUNTS, remark), "a.resp", **options)
    np.testing.assert_array_equal(recording.channels["ip"].values, COUNTS)
    assert_fifteen(recording)


@pytest.mark.parametrize(("name", "copies"), [("a.puls", 1), ("a.resp", 5)])
def test_other_pmu_logs_are_refused_by_name(tmp_path, name, copies):
    with pytest.raises(InputError, match="Siemens PMU log"):
        read(tmp_path, pmu(COUNTS.repeat(copies)), name)


@pytest.mark.parametrize("sidecar", ["func/sub-01_task-rest_physio.json", "task-rest_physio.json"])
def test_bids_takes_rate_and_columns_from_its_sidecar(tmp_path, sidecar):
    (tmp_path / "func").mkdir()
    name = "func/sub-01_task-rest_physio.tsv.gz"
    rows = (f"{n}\t{'n/a' if n == 9 else value}\t0" for n, value in enumerate(COUNTS))
    table = gzip.compress(lines(rows).encode())
    with pytest.raises(InputError, match=r"BIDS.*needs sub-01_task-rest_physio\.json"):
        read(tmp_path, table, name)
    facts = {"SamplingFrequency": 50, "respiratory": {"Units": "mV"}}
    columns = ["cardiac", "respiratory", "trigger"]
    (tmp_path / "task-other_physio.json").write_text('{"SamplingFrequency": 9}')
    (tmp_path / sidecar).write_text(json.dumps(facts | {"Columns": columns}))
    recording = pneumo.read(tmp_path / name)
    assert_fifteen(recording)
    assert recording.channels["ip"].unit == "mV"
    assert np.isnan(recording.channels["ip"].values[9])
    (tmp_path / sidecar).write_text(json.dumps(facts | {"Columns": columns[1:]}))
    with pytest.raises(InputError, match=r"names 2 column.*have 3"):
        pneumo.read(tmp_path / name)


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize(
    "step", [{"isi": 20, "isi_units": "ms"}, {"isi": 0.02, "isi_units": "sec"}]
)
def test_biopacs_matlab_export_says_it_all(tmp_path, count, step):
    names = {"labels": ["Airflow", "RSP100C"][:count], "units": ["Liters/min", "Volts"][:count]}
    savemat(tmp_path / "a.mat", {"data": np.c_[60 * WAVE, WAVE][:, :count], **names, **step})
    recording = pneumo.read(tmp_path / "a.mat")
    assert_fifteen(recording, "flow")
    np.testing.assert_allclose(recording.channels["flow"].values, WAVE)
    assert len(recording.channels) == count


def test_labcharts_matlab_export_is_refused_by_name(tmp_path):
    savemat(tmp_path / "a.mat", {"data": WAVE, "datastart": 1, "dataend": 9, "samplerate": 50})
    with pytest.raises(InputError, match=r"LabChart.*as text"):
        pneumo.read(tmp_path / "a.mat")


@pytest.mark.parametrize("group", ["", ".", ","])
def test_respbit_is_a_belt_whose_counts_may_be_grouped(tmp_path, group):
    device = {"sensor": ["RESPBIT"], "label": ["A2"], "column": ["nSeq", "A2"], "sampling rate": 50}
    head = ["# OpenSignals Text File Format", f"# {json.dumps({'00:00': device})}", "# EndOfHeader"]
    rows = (f"{n:,}\t{value - 800:,}".replace(",", group) for n, value in enumerate(COUNTS))
    recording = read(tmp_path, lines([*head, *rows]), "a.txt")
    np.testing.assert_array_equal(recording.channels["belt_1"].values, COUNTS - 800)
    assert_fifteen(recording, "belt_1")


@pytest.mark.parametrize("group", [".", ","])
def test_counts_that_pass_a_thousand_show_which_mark_groups_them(tmp_path, group):
    table = lines(["resp;n", *(f"{value - 800:,};1".replace(",", group) for value in COUNTS)])
    np.testing.assert_array_equal(
        read(tmp_path, table, rate_hz=50).channels["ip"].values, COUNTS - 800
    )
    table = lines(["resp;n", *(f"{value:,};1".replace(",", group) for value in COUNTS)])
    assert "--decimal" in read(tmp_path, table, rate_hz=50).warnings[0]


@pytest.mark.parametrize("run", ["Data Set 1:", "Latest: "])
def test_verniers_columns_keep_their_names(tmp_path, run):
    head = f'"{run}Time(s)","{run}Force(N)","{run}Respiration Rate (bpm)"'
    recording = read(tmp_path, lines([head, *map("{},{},".format, TIME_S, WAVE)]))
    assert_fifteen(recording, "belt_1")
    assert recording.channels["belt_1"].name == f"{run}Force"


def test_each_vernier_run_has_its_own_time(tmp_path):
    head = "Run 1:Time(s),Run 1:Force(N),Run 2:Time(s),Run 2:Force(N)"
    table = lines([head, *map("{},{},{},{}".format, 2 * TIME_S, WAVE, TIME_S, WAVE)])
    with pytest.raises(InputError, match="Run 2:Force"):
        read(tmp_path, table)
    assert_fifteen(read(tmp_path, table, thorax="Run 2:Force"), "thorax")


@pytest.mark.parametrize(
    "line",
    [
        "resp:{w},ecg:0.5",
        "resp: {w}\tecg: 0.5",
        "Chest impedance:{w} ecg:0.5 ",
        "resp={w}, ecg=0.5",
        '"resp:{w}","ecg:0.5"',
        ">resp:{w}\n>ecg:0.5",
        "12:00:{t:06.3f} -> resp:{w},ecg:0.5",
    ],
)
def test_arduino_plotter_lines_are_columns(tmp_path, line):
    rows = [line.format(t=t, w="4x" if t == 2 else w) for t, w in zip(TIME_S, WAVE, strict=True)]
    options = {} if "->" in line else {"rate_hz": 50}
    recording = read(tmp_path, lines(["Booting", "gain:40", *rows]), "a.txt", **options)
    np.testing.assert_array_equal(
        recording.channels["ip"].values, np.where(TIME_S == 2, np.nan, WAVE)
    )
    assert np.nanmean(recording.channels["ecg"].values) == 0.5
    assert_fifteen(recording)


@pytest.mark.parametrize("onset_s", [0.0, 40.0])
def test_one_letter_of_a_code_page_costs_no_annotation(tmp_path, onset_s):
    notes = [edfio.EdfAnnotation(10, 20, "Apnea"), edfio.EdfAnnotation(onset_s, None, "Pause ?")]
    start = edfio.Recording(startdate=np.datetime64("2024-05-06").item())
    edf = edfio.Edf([edfio.EdfSignal(WAVE, 50, label="Resp")], annotations=notes, recording=start)
    recording = read(tmp_path, edf.to_bytes().replace(b"Pause ?", b"Pause \xfc"), "a.edf")
    assert set(recording.marks) == {Mark(10, "Apnea"), Mark(onset_s, "Pause ü")}
    assert recording.start_time.year == 2024


def test_an_edf_of_annotations_alone_says_so(tmp_path):
    edf = edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 30, "Sleep stage W")])
    with pytest.raises(InputError, match="only annotations"):
        read(tmp_path, edf.to_bytes(), "a.edf")


@pytest.mark.parametrize(("step_s", "jumps"), [(0.04, 23), (0.5, 23), (0.002, 1)])
def test_a_few_rows_over_a_long_time_are_refused_before_they_fill_memory(tmp_path, step_s, jumps):
    time_s = (80_000 * np.arange(jumps + 1)[:, None] + step_s * np.arange(100)).ravel()
    with pytest.raises(InputError, match=r"samples missing.*split the file"):
        read(tmp_path, lines(["time_s,ip", *(f"{t:.3f},1" for t in time_s)]))


def test_a_plotters_fixed_limits_are_not_minutes(tmp_path):
    content = lines(f"Resp:{count} Min:0 Max:4095" for count in COUNTS)
    assert_fifteen(read(tmp_path, content, rate_hz=50))


@pytest.mark.parametrize("name", ["time_cs", "timer", "Time in hundredths"])
def test_a_name_that_speaks_of_another_tick_is_not_taken_as_milliseconds(tmp_path, name):
    content = lines([f"{name},resp", *(f"{2 * n},{count}" for n, count in enumerate(COUNTS))])
    with pytest.raises(InputError, match="--time-unit"):
        read(tmp_path, content)
    assert_fifteen(read(tmp_path, content, time_unit="10ms"))


def test_a_whole_data_set_is_refused_with_the_way_to_its_recordings(tmp_path):
    (tmp_path / "sub-01").mkdir()
    (tmp_path / "participants.tsv").write_text("participant_id\tage\nsub-01\t30\n")
    with pytest.raises(InputError, match="such as sub-01, are not searched"):
        pneumo.read(tmp_path)

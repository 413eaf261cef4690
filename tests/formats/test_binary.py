"""Each binary format, from files that its own library writes."""

import sys
from datetime import datetime
from importlib.util import find_spec

import edfio
import numpy as np
import pytest
from scipy.io import savemat, wavfile

import pneumo
from pneumo.errors import InputError
from pneumo.recording import Mark
from tests.formats.tables import ECG, IP, TIME_S, assert_known, read, rows, text


def write_edf(path, kind=edfio.Edf, signal=edfio.EdfSignal):
    signals = [
        signal(IP[:75], 25, label="THOR RES"),
        signal(ECG[:375], 125, label="EKG", physical_dimension="mV"),
        signal(ECG[:75], 25, label="Flow Patient", physical_dimension="L/min"),
    ]
    kind(signals, annotations=[edfio.EdfAnnotation(1.5, None, "lights off")]).write(path)
    return path


@pytest.mark.parametrize(
    ("name", "kinds"), [("a.edf", ()), ("a.dat", ()), ("a.bdf", (edfio.Bdf, edfio.BdfSignal))]
)
def test_edf_channels_keep_their_rates(tmp_path, name, kinds):
    recording = pneumo.read(write_edf(tmp_path / name, *kinds))
    rates = {role: channel.rate_hz for role, channel in recording.channels.items()}
    assert rates == {"thorax": 25, "ecg": 125, "flow": 25}
    np.testing.assert_allclose(recording.channels["thorax"].values, IP[:75], atol=1e-4)
    np.testing.assert_allclose(recording.channels["flow"].values, ECG[:75] / 60, atol=1e-6)
    assert recording.marks == (Mark(1.5, "lights off"),)


def test_a_discontinuous_edf_has_gaps(tmp_path):
    raw = write_edf(tmp_path / "a.edf").read_bytes()
    raw = raw.replace(b"EDF+C", b"EDF+D").replace(b"+2\x14\x14", b"+6\x14\x14")
    values = read(tmp_path, raw, "b.edf").channels["thorax"].values
    np.testing.assert_allclose(values, np.r_[IP[:50], [np.nan] * 100, IP[50:75]], atol=1e-4)


def test_a_cut_off_edf_opens_with_a_warning(tmp_path):
    recording = read(tmp_path, write_edf(tmp_path / "a.edf").read_bytes()[:-100], "b.edf")
    assert recording.duration_s == 2
    assert "Incomplete" in recording.warnings[0]


@pytest.mark.parametrize("name", ["r.hea", "r.dat", "r"])
@pytest.mark.skipif(not find_spec("wfdb"), reason="wfdb is not installed")
def test_a_wfdb_record_opens_by_any_of_its_names(tmp_path, name):
    (tmp_path / "r.hea").write_text("r 1 125 3\nr.dat 16 200(0)/Ohm 16 0 0 0 0 RESP\n")
    np.array([200, -32768, 500], "<i2").tofile(tmp_path / "r.dat")
    channel = pneumo.read(tmp_path / name).channels["ip"]
    np.testing.assert_array_equal(channel.values, [1, np.nan, 2.5])
    assert (channel.rate_hz, channel.unit) == (125, "ohm")


@pytest.mark.parametrize(("name", "library"), [("r.hea", "wfdb"), ("r.acq", "bioread")])
def test_a_missing_library_is_named_with_its_install_command(tmp_path, monkeypatch, name, library):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=f"pip install {library}"):
        read(tmp_path, "anything", name)


def test_a_folder_holds_one_file_a_channel(tmp_path):
    wavfile.write(tmp_path / "chest.wav", 32, np.arange(64, dtype=np.int16))
    wavfile.write(tmp_path / "ECG_I.wav", 125, ECG)
    (tmp_path / "notes.txt").write_text("The subject slept well.\n")
    recording = pneumo.read(tmp_path)
    assert_known(recording, roles=["ecg"])
    assert recording.channels["thorax"].rate_hz == 32
    assert recording.channels["thorax"].values.tolist() == list(range(64))
    assert "notes.txt" in recording.warnings[0]


def test_files_in_a_folder_are_aligned_by_their_clocks(tmp_path):
    (tmp_path / "resp.csv").write_text(text([r[:2] for r in rows()[50:]], ("time", "value")))
    (tmp_path / "ecg.csv").write_text(text([r[::2] for r in rows()], ("time", "value")))
    recording = pneumo.read(tmp_path)
    assert_known(recording, missing=range(50), roles=["ip"])
    assert_known(recording, roles=["ecg"])


def test_a_folder_of_recordings_is_not_taken_for_one(tmp_path):
    for name in ("a.csv", "b.csv"):
        (tmp_path / name).write_text(text())
    with pytest.raises(InputError, match="several recordings"):
        pneumo.read(tmp_path)


@pytest.mark.parametrize("shape", [(400,), (400, 1), (1, 400)])
def test_an_array_of_one_channel_needs_only_the_rate(tmp_path, shape):
    np.save(tmp_path / "a.npy", IP.reshape(shape))
    assert_known(pneumo.read(tmp_path / "a.npy", rate_hz=125), roles=["ip"])


def test_an_array_may_lie_either_way_or_have_names(tmp_path):
    table = np.array([TIME_S, IP, ECG])
    for array in (table, table.T):
        np.save(tmp_path / "a.npy", array)
        assert_known(pneumo.read(tmp_path / "a.npy", ip=2, ecg=3))
    np.save(tmp_path / "b.npy", np.rec.fromarrays(table, names="time_s,ip,ecg"))
    assert_known(pneumo.read(tmp_path / "b.npy"))


def test_matlab_columns_are_named_by_variable_or_by_labels(tmp_path):
    labels = np.array(["Time (s)", "Resp", "ECG"], dtype=object)
    savemat(tmp_path / "a.mat", {"resp": IP, "ecg": ECG, "Fs": 125})
    savemat(tmp_path / "b.mat", {"data": np.array([TIME_S, IP, ECG]).T, "labels": labels})
    assert_known(pneumo.read(tmp_path / "a.mat"))
    assert_known(pneumo.read(tmp_path / "b.mat"))


def labchart_block(days, body):
    return (
        f"Interval=\t8 ms\nExcelDateTime=\t{days}\t01/01/24\nTimeFormat=\tStartOfBlock\n"
        "ChannelTitle=\tImpedance\tECG\nRange=\t10.000 V\t2.0 mV\nUnitName=\tOhm\t*\n"
    ) + text(body, None, "\t")


@pytest.mark.parametrize("decimal", ".,")
def test_labchart_blocks_lie_on_their_clock_and_comments_become_marks(tmp_path, decimal):
    early, late = rows()[:100], rows(np.round(TIME_S - 2, 3))[250:]
    late[125].append("#* cough #2 lead moved")
    content = labchart_block(45292, early) + labchart_block(45292 + 2 / 86400, late)
    recording = read(tmp_path, content.replace(".", decimal), "a.txt")
    assert_known(recording, missing=range(100, 250))
    assert recording.marks == (Mark(3.0, "cough"), Mark(3.0, "lead moved"))
    assert [channel.unit for channel in recording.channels.values()] == ["ohm", "mV"]
    assert recording.start_time == datetime(2024, 1, 1)


def test_opensignals_names_ports_by_sensor_and_counts_lost_samples(tmp_path):
    head = (
        '# OpenSignals Text File Format\n# {"d": {"sensor": ["RESP", "ECG"], "label": ["A1", "A2"],'
        ' "column": ["nSeq", "A1", "A2"], "sampling rate": 125}}\n# EndOfHeader\n'
    )
    body = [[*row, ""] for row in rows(n % 16 for n in range(400))]
    del body[30:35]
    assert_known(read(tmp_path, head + text(body, None, "\t"), "a.txt"), missing=range(30, 35))

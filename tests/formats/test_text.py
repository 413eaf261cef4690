import gzip
import re
from datetime import datetime, timedelta

import numpy as np
import pytest

from pneumo.errors import InputError
from pneumo.formats import read_text
from pneumo.recording import Mark
from tests.formats.tables import ECG, IP, TIME_S, assert_known, read, rows, text

CLEAN = text()
HEAD, BODY = CLEAN.split("\n", 1)
ACCENTED = text(header=("Zeit (s)", "Impédance (Ohm)", "EKG (µV)"))


def decimal_commas(content):
    return content.replace(".", ",")


def quoted_whole(content):
    return "".join(f'"{line}"\n' for line in content.replace('"', '""').splitlines())


def with_line(number, line):
    lines = CLEAN.splitlines(keepends=True)
    return "".join([*lines[:number], line, *lines[number:]])


FORMS = {
    "clean": CLEAN,
    "utf-8 mark": ACCENTED.encode("utf-8-sig"),
    "utf-16": ACCENTED.encode("utf-16"),
    "utf-16 with no mark": ACCENTED.encode("utf-16-le"),
    "utf-16 big-endian": ACCENTED.encode("utf-16-be"),
    "utf-32": ACCENTED.encode("utf-32"),
    "cp1252": ACCENTED.encode("cp1252"),
    "cp1251 title": f"Запись дыхания\n{CLEAN}".encode("cp1251"),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip of utf-16": gzip.compress(CLEAN.encode("utf-16")),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "ctrl-z": CLEAN + "\x1a",
    "zeros after a power cut": CLEAN + "\x00" * 300,
    "semicolons": text(separator=";"),
    "tabs": text(separator="\t"),
    "bars": text(separator="|"),
    "spaces": text(separator=" "),
    "aligned": text([[f"{cell:>12}" for cell in row] for row in rows()], separator=" "),
    "spaces, units in brackets": text(None, ("Time [s]", "Resp (Ohm)", "II [mV]"), " "),
    "spaces, names of two words": text(None, ("Elapsed time", "Chest impedance", "Lead II"), "   "),
    "padding": text(separator=" , "),
    "decimal commas, semicolons": decimal_commas(text(separator=";")),
    "decimal commas, tabs": decimal_commas(text(separator="\t")),
    "decimal commas, spaces": decimal_commas(text(separator=" ")),
    "decimal commas, quoted": text([[f'"{decimal_commas(c)}"' for c in row] for row in rows()]),
    "decimal commas in one column": text(
        [[t, decimal_commas(z), e] for t, z, e in rows()], separator=";"
    ),
    "rows quoted whole": quoted_whole(CLEAN),
    "rows quoted whole, decimal commas": quoted_whole(decimal_commas(text(separator=";"))),
    "rows quoted whole, names quoted": quoted_whole(text(header=('"time_s"', '"ip"', '"ecg"'))),
    "all quoted": text([[f'"{c}"' for c in row] for row in rows()], ('"time_s"', '"ip"', '"ecg"')),
    "units in the cells": text(
        [[f"{n * 8} ms", f"{z} Ω", f"{e}mV"] for n, (_, z, e) in enumerate(rows())],
        ("time", "ip", "ecg"),
    ),
    "typographic minus": CLEAN.replace("-", "−"),
    "minus as brackets": re.sub(r"-([\d.]+)", r"(\1)", CLEAN),
    "minus at the end": re.sub(r"-([\d.]+)", r"\1-", CLEAN),
    "exponents": text([[f"{float(cell):.8E}" for cell in row] for row in rows()]),
    "title": f"Respiration study, subject 7, visit 2\n\n{CLEAN}",
    "title padded by a spreadsheet": f"Night 2,,\n,,\n{CLEAN}",
    "title that names channels": "ECG, Resp, Flow\n" + CLEAN,
    "comments at the ends of rows": CLEAN.replace("0\n", "0 # checked\n"),
    "spaces, long names with units": text(None, ("Time (s)", "Chest impedance (Ohm)", "ECG"), " "),
    "settings": f"Subject,7\nDate,2024-03-01\nGain,20,40\n{CLEAN}",
    "separator hint": "sep=;\n" + text(separator=";"),
    "comments": "# made by a logger; v1.2\n" + with_line(50, '# a "quote, and 3 numbers\n'),
    "commented header": f"# {CLEAN}",
    "commented header, other separator": f"# {HEAD}\n{BODY.replace(',', ' ')}",
    "unit row": f"{HEAD}\ns,Ohm,mV\n{BODY}",
    "unit row in brackets": f"time,ip,ecg\n[s],[Ω],[mV]\n{BODY}",
    "rule under the header": f"{HEAD}\n---,---,---\n{BODY}",
    "empty rows": with_line(9, "\n,,\n  \n") + "\n\n,,\n",
    "every other row empty": CLEAN.replace("\n", "\n\n"),
    "repeated header": with_line(200, HEAD + "\n"),
    "repeated row": with_line(200, CLEAN.splitlines(keepends=True)[199]),
    "footer": CLEAN + "\nMean,480.1,0.0\nEnd of data\n",
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing separators in rows only": f"{HEAD}\n" + BODY.replace("\n", ",\n"),
    "column order": text([row[::-1] for row in rows()], ("ecg", "ip", "time_s")),
    "letter case": text(header=(" TIME_S ", " IP", "Ecg ")),
    "pandas index": text([[str(n), *r] for n, r in enumerate(rows())], ("", "t", "ip", "ecg")),
    "R row numbers": text([[f'"{n + 1}"', *row] for n, row in enumerate(rows())]),
    "a column of words": text([["Ann Lee", *r] for r in rows()], ("who", "time", "ip", "ecg")),
    "milliseconds": text(rows(range(0, 3200, 8)), ("Time (ms)", "BioZ", "ECG")),
    "milliseconds in the name": text(rows(range(0, 3200, 8)), ("timeMs", "BioZ", "ECG")),
    "milliseconds in a unit row": text(
        [["ms", "", ""], *rows(range(0, 3200, 8))], ("t", "ip", "ecg")
    ),
    "milliseconds with thousands": text(
        rows(f"{ms:,}" for ms in range(0, 3200, 8)), ("time_ms", "ip", "ecg"), "\t"
    ),
    "microseconds": text(rows(range(0, 3_200_000, 8000)), ("time [µs]", "ip", "ecg")),
    "minutes": text(rows(f"{t / 60:.8f}" for t in TIME_S), ("min", "ip", "ecg")),
    "unix seconds": text(rows(f"{1.7e9 + t:.3f}" for t in TIME_S), ("timestamp", "ip", "ecg")),
    "unix milliseconds": text(rows(range(17 * 10**11, 17 * 10**11 + 3200, 8)), ("ts", "ip", "ecg")),
    "spreadsheet days": text(
        rows(f"{45000 + t / 86400:.10f}" for t in TIME_S), ("time", "ip", "ecg")
    ),
    "seconds of the day": text(rows(f"{(86399 + t) % 86400:.3f}" for t in TIME_S)),
    "rounded time": text(rows(f"{t:.2f}" for t in TIME_S)),
    "time rounded to tenths": text(rows(f"{t:.1f}" for t in TIME_S)),
    "jittered time": text(rows(TIME_S + np.random.default_rng(2).uniform(-3e-3, 3e-3, 400))),
    "rate in a comment": "# Sampling rate: 125 Hz\n" + text([r[1:] for r in rows()], ("ip", "ecg")),
}


@pytest.mark.parametrize("form", FORMS)
def test_text_as_people_save_it_gives_the_clean_result(tmp_path, form):
    assert_known(read(tmp_path, FORMS[form]))


def test_a_clean_file_gives_no_warning(tmp_path):
    assert read(tmp_path, CLEAN).warnings == ()


START = datetime(2024, 1, 31, 23, 59, 58)


@pytest.mark.parametrize(
    ("spelling", "dated"),
    [
        ("%H:%M:%S.%f", False),
        ("%H:%M:%S,%f", False),
        ("%H:%M:%S:%f", False),
        ("%M:%S.%f", False),
        ("%I:%M:%S.%f %p", False),
        ("%Y-%m-%d %H:%M:%S.%f", True),
        ("%Y-%m-%dT%H:%M:%S.%f+02:00", True),
        ("%d.%m.%Y %H:%M:%S.%f", True),
        ("%m/%d/%Y %I:%M:%S.%f %p", True),
        ("%d %b %Y %H:%M:%S.%f", True),
        ("[%H:%M:%S.%f %d/%m/%Y]", True),
    ],
)
def test_clock_time_runs_across_midnight(tmp_path, spelling, dated):
    times = [(START + timedelta(seconds=t)).strftime(spelling) for t in TIME_S]
    recording = read(tmp_path, text(rows(times), ("Time", "ip", "ecg"), ";"))
    assert_known(recording)
    assert recording.start_time == (START if dated else None)


def test_a_clock_of_whole_seconds_gives_the_rate(tmp_path):
    values = np.tile(IP, 4)
    body = [[f"{START + timedelta(seconds=n / 25):%H:%M:%S}", str(z)] for n, z in enumerate(values)]
    channel = read(tmp_path, text(body[7:], ("time", "ip"))).channels["ip"]
    assert channel.rate_hz == 25
    np.testing.assert_allclose(channel.values, values[7:])


def test_a_date_that_reads_both_ways_gives_elapsed_time_but_no_start(tmp_path):
    times = [f"01/02/2024 10:00:{t:06.3f}" for t in TIME_S]
    recording = read(tmp_path, text(rows(times)))
    assert_known(recording)
    assert recording.start_time is None


@pytest.mark.parametrize("separator", [" ", ","])
def test_date_and_time_may_be_two_columns(tmp_path, separator):
    moments = (START + timedelta(seconds=t) for t in TIME_S)
    times = [moment.strftime(f"%Y-%m-%d{separator}%H:%M:%S.%f") for moment in moments]
    header = ("time", "ip", "ecg") if separator == " " else ("date", "time", "ip", "ecg")
    assert_known(read(tmp_path, text(rows(times), header, separator)))


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("cell", ["", "NaN", "#N/A", "-", "inf", "ERR", "48\x000"])
def test_a_missing_cell_is_a_gap_in_its_own_column(tmp_path, cell, separator):
    body = rows()
    for row in (0, 1, 200, 399):
        body[row][1] = cell
    recording = read(tmp_path, text(body, separator=separator))
    assert_known(recording, missing=(0, 1, 200, 399), roles=["ip"])
    assert_known(recording, roles=["ecg"])
    assert any("at line 2" in note for note in recording.warnings) == (cell in ("ERR", "48\x000"))


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize("gap", [range(300), range(20, 330)])
def test_a_long_gap_does_not_hide_the_layout(tmp_path, monkeypatch, gap, separator):
    monkeypatch.setattr("pneumo.formats.readers.text.layout._HEAD_LINES", 200)
    monkeypatch.setattr("pneumo.formats.readers.text.layout._PROBE_BYTES", 300)
    body = [[row[0], "", ""] if n in gap else row for n, row in enumerate(rows())]
    assert_known(read(tmp_path, text(body, separator=separator)), missing=gap)


def test_a_short_row_between_aligned_spaces_is_a_gap(tmp_path):
    body = rows()
    body[100][1] = ""
    assert_known(read(tmp_path, text(body, separator="    ")), missing=[100])


def test_a_jump_in_time_is_a_gap(tmp_path):
    body = rows()
    recording = read(tmp_path, text(body[:100] + body[150:300] + body[301:]))
    assert_known(recording, missing=[*range(100, 150), 300])
    assert "2 jump(s) in time, the first at line 102" in recording.warnings[0]


def test_a_row_with_a_cell_too_many_is_a_gap(tmp_path):
    body = rows()
    body[77][1] = decimal_commas(body[77][1])
    assert_known(read(tmp_path, text(body)), missing=[77])


@pytest.mark.parametrize("row", [0, 77])
def test_a_row_with_no_time_keeps_its_samples(tmp_path, row):
    body = rows()
    body[row][0] = ""
    assert_known(read(tmp_path, text(body)))


@pytest.mark.parametrize("last", ["3.", "3.200,48"])
@pytest.mark.parametrize("width", [2, 3])
def test_a_last_line_that_is_cut_off_is_left_out(tmp_path, last, width):
    content = text([row[:width] for row in rows()], ("time_s", "ip", "ecg")[:width])
    recording = read(tmp_path, content + last)
    assert_known(recording, roles=["ip"])
    assert "cut off" in recording.warnings[0]


@pytest.mark.parametrize("title", ["", "Subject 7\n", "% logger 2, seated at rest\n"])
def test_time_and_one_signal_need_no_header(tmp_path, title):
    recording = read(tmp_path, title + text([row[:2] for row in rows()], header=None))
    assert_known(recording, roles=["ip"])
    assert any("column 2" in note for note in recording.warnings)


def test_several_columns_with_no_header_are_named_by_number(tmp_path):
    with pytest.raises(InputError, match="--ip"):
        read(tmp_path, BODY)
    assert_known(read(tmp_path, BODY, ip=2, ecg="3"))


@pytest.mark.parametrize("header", ["", "Resp\n"])
@pytest.mark.parametrize("decimal", ".,")
def test_one_column_needs_the_rate(tmp_path, header, decimal):
    content = header + "".join(f"{z:.4f}\n".replace(".", decimal) for z in IP)
    with pytest.raises(InputError, match="--rate"):
        read(tmp_path, content)
    assert_known(read(tmp_path, content, rate_hz=125), roles=["ip"])


def test_one_number_or_two_is_not_guessed(tmp_path):
    content = "480,5\n480,7\n479,9\n480,1\n"
    with pytest.raises(InputError, match="--decimal"):
        read(tmp_path, content, rate_hz=25)
    values = read(tmp_path, content, rate_hz=25, decimal=",").channels["ip"].values
    assert values.tolist() == [480.5, 480.7, 479.9, 480.1]


def test_without_time_a_run_of_empty_rows_is_a_gap_and_a_lone_one_is_not(tmp_path):
    lines = [f"{z:.4f}" for z in IP]
    lines[200:210] = [""] * 10
    lines[50:50] = ["", "# moved"]
    recording = read(tmp_path, "\n".join(["ip", *lines, "", "", "", "End"]), rate_hz=125)
    assert_known(recording, missing=range(200, 210), roles=["ip"])


def test_a_step_of_one_is_not_guessed(tmp_path):
    content = text(rows(range(400)), ("time", "ip", "ecg"))
    with pytest.raises(InputError, match=r"--time-unit.*--rate"):
        read(tmp_path, content)
    assert_known(read(tmp_path, content, rate_hz=125))
    assert read(tmp_path, content, time_unit="ms").channels["ip"].rate_hz == 1000


def test_milliseconds_with_no_unit_are_warned_of(tmp_path):
    recording = read(tmp_path, text(rows(range(0, 3200, 8)), ("time", "ip", "ecg")))
    assert_known(recording)
    assert "milliseconds" in recording.warnings[0]


def test_a_broken_time_column_can_be_switched_off(tmp_path):
    assert_known(read(tmp_path, text(rows([0] * 400)), time="none", rate_hz=125))


def test_a_slower_channel_in_every_fifth_row_keeps_its_own_rate(tmp_path):
    body = [[t, "" if n % 5 else z, e] for n, (t, z, e) in enumerate(rows())]
    channels = read(tmp_path, text(body)).channels
    assert channels["ip"].rate_hz == 25
    np.testing.assert_allclose(channels["ip"].values, IP[::5])
    np.testing.assert_allclose(channels["ecg"].values, ECG)


def test_posture_words_and_comments_are_kept(tmp_path):
    body = [[*row, " Supine" if n < 250 else "left"] for n, row in enumerate(rows())]
    body[125].append('"cough, twice"')
    recording = read(tmp_path, text(body, ("time_s", "ip", "ecg", "Posture", "Comment")))
    posture = recording.channels["posture"]
    assert [posture.labels[int(code)] for code in posture.values[249:251]] == ["supine", "left"]
    assert recording.marks == (Mark(1.0, "cough, twice"),)
    assert_known(recording)


def test_rows_beyond_the_first_piece_keep_their_line_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr("pneumo.formats.readers.text.body._CHUNK_CELLS", 100)
    body = rows()
    body[300][1] = "ERR"
    recording = read(tmp_path, text(body))
    assert_known(recording, missing=[300], roles=["ip"])
    assert "line 302" in recording.warnings[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_read_text_decodes_any_ordinary_encoding(tmp_path, encoding):
    (tmp_path / "a.json").write_bytes('{"name":\r\n"Zoë"}'.encode(encoding))
    assert read_text(tmp_path / "a.json") == '{"name":\n"Zoë"}'


def test_a_code_page_can_be_named(tmp_path):
    content = text(header=("time", "Дыхание", "ecg")).encode("cp1251")
    assert "--encoding" in read(tmp_path, content, ip=2).warnings[0]
    assert_known(read(tmp_path, content, encoding="cp1251", ip="дыхание"))

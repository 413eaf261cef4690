from dataclasses import replace
from functools import cache

import pytest

from pneumo.calibration import calibrate
from pneumo.calibration.request import Request
from pneumo.calibration.series import Series, read_series, series_from_marks
from pneumo.errors import InputError
from pneumo.recording import Mark, Recording
from pneumo.synthetic import Impedance
from tests.calibration.subjects import only, quiet
from tools.score.calibration import Setting, phases, protocol, score

# Deep breaths give less impedance a litre, so that depth has a coefficient of its own to learn.
PACED = Setting(
    ("ip",),
    Impedance(cardiac_share=0, nonlinearity=-0.1),
    training=protocol(["sitting"]),
    test=phases(["sitting"], 50, (7, 1.3), (14, 0.6)),
)
TABLE = "start_s,end_s,posture,depth,rate_bpm\n10,90.5,supine,normal,6\n100,148,sitting,deep,10\n"
SERIES = [Series(10, 90.5, "supine", "normal", 6), Series(100, 148, "sitting", "deep", 10)]


@cache
def paced():
    return PACED.record(0)[0]


def test_the_full_scheme_gives_each_breath_the_coefficient_of_its_depth_and_rate():
    full, each = (
        calibrate(only(paced(), "ip", "flow"), None, Request(m)) for m in ("full", "posture")
    )
    gains = full.sensors["ip"].postures["sitting"].series
    assert [(g.depth, g.rate_bpm) for g in gains] == [
        (d, r) for d in ("deep", "normal") for r in (6, 10, 15)
    ]
    assert gains[4].factor == pytest.approx(1)
    assert score(PACED, full, 0)[0] < 1.5 < 2.5 < score(PACED, each, 0)[0]


def test_series_are_found_from_a_posture_channel_alone():
    calibration = calibrate(replace(paced(), marks=()), None, Request("full"))
    assert len(calibration.sensors["ip"].postures["sitting"].series) == 6
    assert score(PACED, calibration, 0)[0] < 1.5


def test_a_table_names_the_postures_and_limits_the_time():
    series = [Series(10, 90, "prone"), Series(100, 190, "right")]
    calibration = calibrate(paced(), None, Request("posture", series=series))
    assert list(calibration.sensors["ip"].postures) == ["prone", "right", "any"]
    assert calibration.span_s == pytest.approx((10, 190), abs=0.1)


def test_a_series_that_gives_no_data_is_named_unless_its_time_was_not_chosen():
    series = [Series(0, 40, "supine"), Series(50, 54, "prone"), Series(500, 560, "left")]
    for end_s, named in (600, ["prone", "left"]), (45, []):
        found = calibrate(quiet("ip", "flow"), series=series, span_s=(0, end_s), method="single")
        assert [text.split()[2] for text in found.warnings if "too little data" in text] == named


def test_a_table_of_series_is_read_from_its_path(tmp_path):
    (tmp_path / "series.csv").write_text("start_s,end_s,posture\n0,40,prone\n")
    found = calibrate(quiet("ip", "flow"), series=tmp_path / "series.csv", method="posture")
    assert set(found.sensors["ip"].postures) == {"prone", "any"}


def test_a_mark_lasts_until_the_next():
    labels = {
        5: "Series  Supine deep 10",
        20: "rest",
        30: "series left normal 6",
        35: "series of sighs",
    }
    recording = Recording.from_arrays(1, ip=range(40))
    marked = replace(recording, marks=tuple(Mark(*item) for item in labels.items()))
    assert series_from_marks(marked) == [
        Series(5, 20, "supine", "deep", 10),
        Series(30, 35, "left", "normal", 6),
    ]


@pytest.mark.parametrize(
    "content",
    [
        TABLE.encode(),
        TABLE.encode("utf-16"),
        TABLE.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-8-sig"),
        f"Subject 4\n\n{TABLE.upper().replace('_S', ' (s)')},,,,\n".encode(),
    ],
)
def test_a_table_reads_as_spreadsheets_save_it(tmp_path, content):
    (tmp_path / "series.csv").write_bytes(content)
    assert read_series(tmp_path / "series.csv") == SERIES


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("posture", "pose", "no header"),
        ("90.5", "ninety", "line 2: end_s must be a number"),
        ("90.5", "5", "after start_s"),
        ("90.5", "120", "overlaps"),
        ("90.5", "90,5", "more cells"),
        ("148", '"1,148"', "thousands or decimals"),
        ("deep", "huge", "line 3: depth must be"),
        ("10,90.5", "#N/A,90.5", "start_s must be a number"),
        ("supine", "supine\x1b[0m", "one plain word"),
        ("supine", "", "posture is missing"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(tmp_path, old, new, cause):
    (tmp_path / "series.csv").write_text(TABLE.replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_series(tmp_path / "series.csv")


def test_postures_that_a_foreign_accelerometer_only_numbers_get_no_fit_of_their_own():
    setting = replace(
        PACED, roles=("ip", "accel"), training=phases(["left", "right"], 30, (14, 0.6))
    )
    assert list(calibrate(setting.record(0)[0]).sensors["ip"].postures) == ["any"]


def test_a_point_among_decimal_commas_is_not_guessed(tmp_path):
    head = 'start_s;end_s;posture;note\n10,5;58;supine;"two\nlines"\n'
    (tmp_path / "a.csv").write_text(head)
    assert [one.start_s for one in read_series(tmp_path / "a.csv")] == [10.5]
    (tmp_path / "a.csv").write_text(f"{head}1.200;1.260;left;\n")
    with pytest.raises(InputError, match="thousands or decimals"):
        read_series(tmp_path / "a.csv")


def test_a_mark_with_a_length_ends_by_itself():
    marks = (Mark(5, "series supine deep 10", 10), Mark(30, "series left normal 6", 60))
    marked = replace(Recording.from_arrays(1, ip=range(40)), marks=marks)
    assert [(one.start_s, one.end_s) for one in series_from_marks(marked)] == [(5, 15), (30, 40)]

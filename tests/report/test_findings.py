from dataclasses import replace

import pytest

from pneumo.report import terminal_summary
from pneumo.report.wording import clock, duration, percent


def told(analysis, **summary):
    return terminal_summary(replace(analysis, summary=analysis.summary | summary))


def test_synthetic_data_and_the_virtual_board_come_first(full, plain):
    first, second, *_ = terminal_summary(full).splitlines()
    assert first.startswith("Synthetic data")
    assert "virtual board" in second
    assert terminal_summary(plain).startswith("Found ")


def test_the_findings_are_those_of_the_subject(full):
    text = terminal_summary(full)
    assert f"Found {len(full.breaths)} breaths in 10 min of chest impedance" in text
    assert "2 apneas (1 central, 1 obstructive;" in text
    assert "Left out: movement" in text
    assert "left (58 %) and supine (42 %)" in text


def test_millilitres_appear_only_with_a_calibration(plain):
    assert "mL" not in terminal_summary(plain)
    assert "relative" in terminal_summary(plain)
    assert "relative" not in told(plain, signal="flow", unit="L")
    text = told(plain, tidal_volume_ml=512.3, minute_volume_l_min=6.14)
    assert "Tidal volume was 512 mL, and minute volume 6.1 L/min." in text


def test_one_chest_sensor_comes_with_its_limit(full, plain):
    assert "can miss an obstructive apnea" in terminal_summary(plain)
    assert "can miss" not in terminal_summary(full)


def test_apnea_is_not_ruled_out_where_it_could_not_be_sought(plain):
    assert "no apnea" in terminal_summary(plain)
    assert "apnea" not in told(plain, events=plain.summary["events"] | {"apneas": None})


def test_a_count_an_hour_needs_half_an_hour(full):
    assert "an hour" not in terminal_summary(full)
    assert "an hour of valid time" in told(
        full, valid_s=1800, events=full.summary["events"] | {"events_per_hour": 6.0}
    )


def test_a_file_s_control_characters_do_not_reach_the_terminal(marked_up):
    assert "<img src=x>?[2j" in terminal_summary(marked_up)


@pytest.mark.parametrize(
    ("seconds", "text"),
    [
        (0.12, "0.12 s"),
        (99.4, "99 s"),
        (119.7, "2 min"),
        (130, "2 min 10 s"),
        (28790, "8 h"),
        (3720, "1 h 2 min"),
    ],
)
def test_lengths_of_time_read_as_people_say_them(seconds, text):
    assert duration(seconds) == text


def test_the_clock_runs_past_a_day():
    assert clock(25 * 3600 + 61.9) == "25:01:01"


def test_nearly_all_is_not_rounded_to_all():
    assert [percent(x) for x in (0, 1e-6, 0.5, 0.99999, 1)] == [
        "0 %",
        "0.1 %",
        "50 %",
        "99.9 %",
        "100 %",
    ]


def test_oxygen_and_the_range_of_events_are_told(plain):
    oxygen = {"mean_pct": 94.25, "lowest_pct": 81, "below_90_s": 120, "desaturations_per_hour": 12}
    events = plain.summary["events"] | {"events_per_hour_range": [4.0, 9.5]}
    night = {"valid_s": 3600, "duration_s": 3600, "usable_share": {"spo2": 1.0}}
    words = told(plain, oxygen=oxygen, events=events, **night)
    assert "was 81 % at its lowest, and was below 90 % for 2 min" in words
    assert "12.0 times an hour" in words
    assert "make 4.0 an hour, and 9.5 with the near misses" in words
    assert "Oxygen" not in terminal_summary(plain)

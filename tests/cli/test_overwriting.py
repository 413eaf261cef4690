"""pneumo replaces only what it wrote, or an empty file, unless forced; and all or nothing."""

import gzip
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import pneumo
from pneumo import calibration
from pneumo.cli import app
from pneumo.errors import InputError
from pneumo.plog.folder import is_virtual
from pneumo.report import write_outputs
from pneumo.synthetic import Phase, Subject, synthesize
from tests.conftest import ROOT

MINE = "start_s,end_s,kind\n10,25,apnea\n"
LOG = ROOT / "tests/stored/v1/log.plog"


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    for name, rate_bpm in (("a", 15), ("b", 20)):
        recording, _ = synthesize(Subject([Phase(45, rate_bpm=rate_bpm)]), 25, roles=["ip", "flow"])
        columns = {role: channel.values for role, channel in recording.channels.items()}
        table = pd.DataFrame({"time_s": recording.channels["ip"].time_s, **columns})
        table.to_csv(folder / f"{name}.csv", index=False)
    calibration.save(calibration.calibrate(pneumo.read(folder / "a.csv")), folder / "cal.json")
    return folder


@pytest.fixture(autouse=True)
def _among_inputs(inputs, tmp_path, monkeypatch):
    shutil.copytree(inputs, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    Path("out").mkdir()


def run(line):
    return app(line.split(), standalone_mode=False)


def contents():
    return {path.name: path.read_bytes() for path in Path("out").iterdir()}


def assert_refused(line, reason):
    before = contents()
    with pytest.raises(InputError, match=reason):
        run(line)
    assert contents() == before


COMMANDS = [
    ("analyze a.csv --out out", "breaths.csv"),
    ("analyze a.csv b.csv --jobs 1 --out out", "cohort.csv"),
    ("calibrate a.csv --out out/x.csv", "x.csv"),
    ("compare a.csv --calibration cal.json --out out", "agreement.json"),
    ("convert a.csv out/x.csv", "x.csv"),
    ("convert a.csv out/x.edf --no-events", "x.edf"),
]


@pytest.mark.parametrize(
    ("line", "name"),
    [
        *COMMANDS,
        ("analyze a.csv --out out", "events.csv"),
        ("analyze a.csv --out out", "summary.json"),
        ("analyze a.csv --out out", "report.html"),
        ("simulate --out out/x.plog", "x.plog"),
        ("demo --out out", "demo.plog"),
        ("demo --out out", "trend.csv"),
        ("record --port loop:// --out out/x.plog", "x.plog"),
    ],
)
def test_a_users_file_is_kept(line, name):
    Path("out", name).write_text(MINE)
    assert_refused(line, f"{name} exists.*--force")


@pytest.mark.parametrize(("line", "name"), COMMANDS)
def test_force_replaces_it_and_then_the_file_is_pneumos_own(line, name):
    Path("out", name).write_text(MINE)
    run(f"{line} --force")
    first = Path("out", name).read_bytes()
    assert first != MINE.encode()
    run(
        line.replace("a.csv b.csv", "b.csv c.csv")
        .replace("a.csv", "b.csv")
        .replace("c.csv", "a.csv")
    )
    assert Path("out", name).read_bytes() != first


def test_an_empty_file_is_replaced_but_an_input_never():
    Path("out/cal.json").touch()
    run("calibrate a.csv --out out/cal.json")
    assert calibration.load("out/cal.json").litres
    assert_refused("calibrate a.csv --out a.csv --force", "is an input")


def test_a_file_in_a_folder_of_channels_is_an_input_and_a_result_there_is_not():
    shutil.copy("a.csv", "out/signals.csv")
    assert_refused("calibrate out --out out/signals.csv --force", "signals.csv is an input")
    for _ in range(2):
        run("calibrate out --out out/cal.json")


def test_a_result_that_was_edited_is_the_users():
    run("analyze a.csv --out out --signals")
    run("convert a.csv out/x.csv")
    for name in ("events.csv", "signals.csv", "x.csv"):
        with Path("out", name).open("a") as file:
            file.write("10,25,apnea\n")
    assert_refused("analyze b.csv --out out", "events.csv exists.*changed since")
    assert_refused("convert a.csv out/x.csv", "x.csv exists")
    run("analyze b.csv --out out --force")
    assert Path("out/signals.csv").exists()


def test_compare_and_analyze_keep_each_others_report():
    comparing = "compare a.csv --calibration cal.json --out out"
    run("analyze a.csv --out out")
    assert_refused(comparing, "report.html exists")
    run(f"{comparing} --force")
    assert_refused("analyze a.csv --out out", "report.html exists")


@pytest.mark.parametrize(("line", "name"), [*COMMANDS[:2], *COMMANDS[3:5]])
def test_outputs_from_before_checksums_are_replaced(line, name):
    run(line)
    for page in Path("out").rglob("*.html"):
        page.write_bytes(re.sub(rb'<meta name="pneumo-file".*\n', b"", page.read_bytes()))
    shutil.rmtree("cache", ignore_errors=True)
    assert not run(line)
    Path("out", name).write_text(MINE)
    with pytest.raises(InputError, match=f"{name} exists"):
        run(line)


@pytest.mark.parametrize("locked", ["breaths.csv", "events.csv", "report.html"])
def test_one_locked_file_leaves_all_as_it_was(locked, monkeypatch):
    run("analyze a.csv --out out --signals")
    Path("out/trend.csv").unlink()
    move = Path.replace

    def as_on_windows(source, target):
        if target.name == locked:
            raise PermissionError(13, "Access is denied", str(source))
        return move(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    assert_refused("analyze b.csv --out out", f"out.{locked} cannot be replaced.*close it")


def test_a_read_only_file_is_kept():
    run("convert a.csv out/x.csv")
    Path("out/x.csv").chmod(0o444)
    assert_refused("convert b.csv out/x.csv", "x.csv is read-only")


def test_python_callers_are_protected_too():
    Path("out/events.csv").write_text(MINE)
    analysis = pneumo.analyze(replace(pneumo.read("a.csv"), name="<b>"))
    with pytest.raises(InputError, match="exists"):
        write_outputs(analysis, "out")
    with pytest.raises(InputError, match="exists"):
        calibration.save(calibration.load("cal.json"), "out/events.csv")
    write_outputs(analysis, "out", force=True)
    write_outputs(analysis, "out")


def test_only_a_log_of_the_virtual_board_counts_as_replaceable():
    assert is_virtual(LOG)
    assert not is_virtual(Path("a.csv"))


def test_verify_takes_a_packed_log(capsys):
    Path("a.plog.gz").write_bytes(gzip.compress(LOG.read_bytes()))
    assert not run("verify a.plog.gz")
    assert "identical" in capsys.readouterr().out


def test_analyze_and_verify_take_the_folder_that_pull_made(capsys):
    Path("logs").mkdir()
    for name in ("00001.plog", "00002.plog", "0123456789abcdef.part"):
        shutil.copy(LOG, Path("logs", name))
    assert not run("verify logs")
    assert capsys.readouterr().out.count("identical") == 2
    assert not run("analyze logs --jobs 1 --out logs")
    assert list(pd.read_csv("logs/cohort.csv", dtype=str)["folder"]) == ["00001", "00002"]
    assert "00002 (synthetic, virtual board)" in Path("logs/cohort.html").read_text("utf-8")
    assert run("verify out") == 2
    assert "holds no .plog" in capsys.readouterr().err

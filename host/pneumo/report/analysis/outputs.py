"""The folder of results for one recording."""

from collections.abc import Callable, Iterable
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from pneumo.files import head_of
from pneumo.pipeline import Analysis
from pneumo.report.analysis.document import write_report
from pneumo.report.data_files import read_json, write_csv, write_json
from pneumo.report.result_folder import ResultFolder

SUMMARY = "summary.json"
REPORT = "report.html"
_SIGNALS = "signals.csv"
_TASKS = "tasks.csv"
_ALWAYS = ("breaths.csv", "trend.csv", "events.csv", SUMMARY)
_FIRST_COLUMNS = {
    "breaths.csv": b"onset_s,peak_s,end_s,amplitude,",
    "trend.csv": b"time_s,rate_bpm,minute_volume_relative,",
    "events.csv": b"start_s,end_s,kind,duration_s,posture,detail",
    _TASKS: b"label,start_s,end_s,breaths,",
    _SIGNALS: b"time_s,volume,flow\r\n",
}


def earlier_files(folder: Path) -> list[str]:
    """Return the files still in a folder that an earlier run says it wrote."""
    named = read_json(folder / SUMMARY).get("files")
    if not isinstance(named, list):
        return []
    return [name for name in named if isinstance(name, str) and (folder / name).is_file()]


def _looks_own(path: Path) -> bool:
    ours = {"settings", "version", "valid_s"} <= set(read_json(path.parent / SUMMARY))
    listed = ours and path.name in earlier_files(path.parent)
    return listed and head_of(path).startswith(_FIRST_COLUMNS.get(path.name, b""))


_RESULTS = ResultFolder(REPORT, '<p class="subtitle">Breathing report [^<]*</p>', _looks_own)


def check_folder(
    folder: Path, inputs: Iterable[Path], *, signals: bool = False, force: bool = False
) -> None:
    """Refuse a folder that cannot take the results, so that no work is done in vain."""
    _RESULTS.check(folder, (*_ALWAYS, _SIGNALS) if signals else _ALWAYS, inputs, force=force)


def full_summary(analysis: Analysis) -> dict[str, Any]:
    """Return the analysis's summary, with what summary.json says of the recording too."""
    recording = analysis.recording
    return analysis.summary | {
        "virtual_board": bool(recording.metadata.get("virtual")),
        "time_unit_guessed": bool(recording.metadata.get("time_unit_guessed")),
        "channels": {role: channel.name for role, channel in recording.channels.items()},
    }


def write_outputs(
    analysis: Analysis,
    folder: str | PathLike[str],
    *,
    signals: bool = False,
    inputs: Iterable[Path] = (),
    force: bool = False,
) -> list[Path]:
    """Write the tables, the summary and the report, and return their paths.

    None of `inputs` is ever replaced or removed, and only `force` replaces a file that is not an
    earlier run's. An earlier signals.csv or tasks.csv that would no longer match is removed.
    """
    tables = {
        "breaths.csv": analysis.breaths,
        "trend.csv": analysis.trend,
        "events.csv": analysis.events,
    }
    if len(analysis.tasks):
        tables[_TASKS] = analysis.tasks
    if signals:
        tables[_SIGNALS] = analysis.signals
    writers: dict[str, Callable[[Path], None]] = {
        name: partial(write_csv, table) for name, table in tables.items()
    }
    summary = full_summary(analysis) | {"files": [*writers, REPORT, SUMMARY]}
    writers[SUMMARY] = partial(write_json, summary)
    page = partial(write_report, analysis)
    return _RESULTS.write(Path(folder), writers, page, inputs=inputs, force=force)

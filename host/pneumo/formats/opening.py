"""Handing a file, an archive or the files of a folder to their readers."""

import json
import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path

from numpy.typing import ArrayLike

from pneumo.errors import InputError
from pneumo.formats import archives, detection, limits
from pneumo.formats.channels import names
from pneumo.formats.channels.roles import is_breathing
from pneumo.formats.options import Options
from pneumo.formats.readers import folder
from pneumo.formats.source import Column, Source

# An archive may hold a packed file, but nothing lies deeper than that.
_MOST_PACKINGS = 2
_LOG_FORMAT = "pneumo log"


def open_source(path: Path, options: Options, packings: int = 0) -> Source:
    """`packings` counts the archives that `path` came out of."""
    if path.is_dir():
        return _open_folder(path, options, packings)
    source = _open_file(path, options, packings)
    named = folder.named_after(path, source)
    # A lone file is named for its subject as often as for its channel.
    suggested = names.suggest(named.columns[0].name)
    if named is source or not suggested or options.columns:
        return source
    return named.warned(f"took its only signal as {suggested.role}, going by the file's name")


def source_files(path: Path) -> list[Path]:
    """Return the files that reading `path` may touch, so that no output replaces one."""
    from pneumo.formats.readers.text.bids import companions

    files = _readable_files(path) if path.is_dir() else [path]
    return [one for file in files for one in (file, *companions(file))]


def recordings_in(path: Path) -> list[Path]:
    """Return each log of a folder that `pull` made. Any other path is one recording."""
    logs = _logs_in(path)
    return logs if len(logs) > 1 or (logs and logs == _readable_files(path)) else [path]


def read_log(path: Path, options: Options) -> Source:
    from pneumo.plog import read_recording

    recording = read_recording(path)
    channels = [replace(channel, name=role) for role, channel in recording.channels.items()]
    columns = [Column.of(number, channel) for number, channel in enumerate(channels, 1)]
    return Source(_LOG_FORMAT, columns, recording)


def _open_file(path: Path, options: Options, packings: int) -> Source:
    header = path.with_name(f"{path.name}.hea")
    if not path.exists() and header.is_file():
        path = header
    reader = detection.reader_of(path)
    if reader in (detection.GZIP, detection.ZIP):
        return _open_archive(path, options, packings, gzipped=reader == detection.GZIP)
    module, function = reader.rsplit(".", 1)
    source: Source = getattr(import_module(f"pneumo.formats.{module}"), function)(path, options)
    # A log whose power was cut in its first seconds is empty, but there is nothing wrong with it.
    if reader != detection.LOG and not any(column.samples for column in source.columns):
        raise InputError("it holds no samples")
    rate_hz = options.rate_hz
    if rate_hz and not any(math.isclose(column.rate_hz, rate_hz) for column in source.columns):
        return source.warned(f"--rate {rate_hz:g} was not used: the file gives the rates")
    return source


def _open_archive(path: Path, options: Options, packings: int, *, gzipped: bool) -> Source:
    if packings >= _MOST_PACKINGS:
        raise InputError("it is an archive within archives; unpack it first")
    unpacked = archives.Unpacked(path, gzipped=gzipped)
    try:
        source = open_source(unpacked.path, options, packings + 1)
    except InputError as error:
        inner = "" if gzipped or unpacked.path.is_dir() else f"in it, {unpacked.path.name}: "
        raise InputError(inner + str(error).removeprefix(f"{unpacked.path}: ")) from None
    columns = [replace(c, load=partial(_load_from, unpacked, c)) for c in source.columns]
    return replace(source, columns=columns)


def _load_from(unpacked: archives.Unpacked, column: Column) -> ArrayLike:
    """A reader may put off loading, so each column holds on to the unpacked files."""
    return column.load()


def _logs_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return []
    from pneumo.plog.folder import logs_in

    return logs_in(path)


def _results_in(path: Path) -> list[object]:
    """Return the names of the files that `analyze` wrote into a folder. They are no channels."""
    with suppress(OSError, ValueError, TypeError, KeyError, RecursionError):
        return list(json.loads((path / "summary.json").read_bytes())["files"])
    return []


def _readable_files(path: Path) -> list[Path]:
    results = _results_in(path)
    return [
        file
        for file in sorted(path.iterdir())
        if detection.names_a_recording(file)
        and file.is_file()
        and not file.name.startswith((".", "~$"))
        and not file.name.endswith("_events.tsv")
        and file.name not in results
    ]


def _deeper(path: Path) -> str:
    inner = [one.name for one in sorted(path.iterdir()) if one.is_dir() and one.name[0] != "."]
    advice = "are not searched: unpack it if it is an archive, and name the recording itself"
    return f"; folders within it, such as {inner[0]}, {advice}" if inner else ""


def _open_folder(path: Path, options: Options, packings: int) -> Source:
    files = _readable_files(path)
    if len(logs := _logs_in(path)) > 1:
        raise InputError(f"it holds several recordings, such as {logs[0].name}; name one of them")
    if not files:
        raise InputError(f"the folder holds no file of a format that pneumo reads{_deeper(path)}")
    limits.check_channels(len(files))
    sources: dict[Path, Source] = {}
    refusals: list[str] = []
    for file in files:
        try:
            sources[file] = _open_file(file, options, packings)
        except InputError as error:
            # A licence or a table of results may be skipped, but not a damaged channel.
            suggested = names.suggest(folder.stem(file))
            if suggested and (is_breathing(suggested.role) or suggested.role == "ecg"):
                raise InputError(f"{file.name}: {error}") from None
            refusals.append(f"{file.name}: {error}")
        folder.refuse_repeats(sources)
    if not sources:
        raise InputError(f"no file in the folder can be read; {refusals[0]}{_deeper(path)}")
    notes = [f"left out {refusal}" for refusal in refusals]
    if log := next((f for f, source in sources.items() if source.format == _LOG_FORMAT), None):
        # A log is a whole recording, and no other file shares the board's clock.
        others = (f"left out {f.name}: it is no part of {log.name}" for f in sources if f != log)
        return sources[log].warned(*notes, *others)
    if len(sources) > 1:
        return folder.merge(sources, notes)
    ((file, source),) = sources.items()
    return folder.named_after(file, source).warned(*notes)

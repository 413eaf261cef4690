"""Logs among other files."""

from pathlib import Path

from pneumo.errors import InputError
from pneumo.plog.log import read_log
from pneumo_shared.protocol import LOG_SUFFIX


def logs_in(path: Path) -> list[Path]:
    """Return the logs in a folder, in the order of their names. A file holds none."""
    files = sorted(path.iterdir()) if path.is_dir() else []
    return [f for f in files if f.suffix.lower() == LOG_SUFFIX and not f.name.startswith(".")]


def is_virtual(path: Path) -> bool:
    """Whether a file is a log of the virtual board, which unlike a real one can be made again."""
    try:
        return read_log(path).header.virtual
    except InputError:
        return False

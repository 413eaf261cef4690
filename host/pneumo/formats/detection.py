"""Telling a file's format by its first bytes, or else by its name."""

import errno
import os
from pathlib import Path

from pneumo.errors import InputError
from pneumo.formats import archives, foreign, limits
from pneumo_shared.logformat import SYNC

# Readers are named rather than imported, since each brings a library that is slow to load.
LOG = "opening.read_log"
_EDF = "readers.edf.read_source"
_TEXT = "readers.text.read_source"
_WFDB = "readers.physionet.read_source"
_WORKBOOK = "readers.workbook.read_source"
GZIP, ZIP = "gzip", "zip"
_BY_FIRST_BYTES = {
    SYNC: LOG,
    archives.ZIP_MAGIC: ZIP,
    b"\xffBIOSEMI": _EDF,
    b"RIFF": "readers.wav.read_source",
    b"\x93NUMPY": "readers.matrices.read_npy",
    b"MATLAB 5": "readers.matrices.read_mat",
}
_BY_SUFFIX = {
    ".plog": LOG,
    **dict.fromkeys((".edf", ".bdf", ".rec"), _EDF),
    ".hea": _WFDB,
    ".xlsx": _WORKBOOK,
    ".acq": "readers.biopac.read_source",
    ".wav": "readers.wav.read_source",
    ".npy": "readers.matrices.read_npy",
    ".mat": "readers.matrices.read_mat",
    **dict.fromkeys((".csv", ".tsv", ".txt", ".dat", ".asc", ".gz"), _TEXT),
}


def names_a_recording(path: Path) -> bool:
    """Whether a file in a folder is worth opening. A WFDB record is opened by its header alone."""
    return path.suffix.lower() in _BY_SUFFIX and not _is_wfdb_signal(path)


def reader_of(path: Path) -> str:
    """Return the reader's dotted name within this package, or GZIP or ZIP."""
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    if not path.is_file():
        raise InputError("it is a pipe or a device; save its contents to a file first")
    limits.check_bytes(path.stat().st_size)
    with path.open("rb") as file:
        head = file.read(archives.HEAD_BYTES)
    if not head:
        raise InputError("it is empty")
    if head.startswith(archives.GZIP_MAGIC):
        inner = path.with_name(archives.unpacked_name(path))
        # Text is unpacked as it is read, and stays beside its sidecar.
        return _TEXT if _by_head(inner, next(archives.gzip_chunks(path), b"")) == _TEXT else GZIP
    reader = _by_head(path, head)
    if reader == ZIP and "xl/workbook.xml" in archives.zip_members(path):
        return _WORKBOOK
    return reader


def _by_head(path: Path, head: bytes) -> str:
    foreign.refuse_by_content(head)
    first = head[:256]
    if first.startswith(b"0       ") and b"\n" not in first and first[252:].strip().isdigit():
        return _EDF
    # Some of the formats known by name are zip archives or MATLAB files within.
    if not head.startswith(SYNC) and (b"\x00" in head or not head.isascii()):
        foreign.refuse_by_name(path)
    for start, reader in _BY_FIRST_BYTES.items():
        if head.startswith(start):
            return reader
    reader = _BY_SUFFIX.get(path.suffix.lower(), _TEXT)
    # A workbook is a zip archive. What only has its name is most often a text export.
    return _WFDB if _is_wfdb_signal(path) else _TEXT if reader == _WORKBOOK else reader


def _is_wfdb_signal(path: Path) -> bool:
    return path.suffix.lower() == ".dat" and path.with_suffix(".hea").is_file()

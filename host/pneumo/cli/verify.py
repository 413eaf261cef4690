"""`pneumo verify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pneumo.cli.common import complain, counted, warn
from pneumo.errors import InputError

if TYPE_CHECKING:
    from pneumo.plog.log import Log


def verify(
    logs: Annotated[
        list[Path], typer.Argument(help="One or more .plog files, or folders of them.")
    ],
) -> None:
    """Repeat the board's calculations, and compare every result."""
    from pneumo.plog.folder import logs_in

    status = 0
    for log in [log for path in logs for log in logs_in(path) or [path]]:
        try:
            status = max(status, 0 if _verify_one(log) else 1)
        except InputError as error:
            complain(str(error))
            status = 2
    if status:
        raise typer.Exit(status)


def _read_packed(log: Path) -> "Log":
    from pneumo.formats.archives import Unpacked
    from pneumo.plog.log import read_log

    try:
        unpacked = Unpacked(log, gzipped=log.suffix.lower() == ".gz")
        return read_log(unpacked.path)
    except (InputError, OSError) as error:
        raise InputError(f"{log}: {error}") from None


def _verify_one(log: Path) -> bool:
    from pneumo.plog.log import read_log
    from pneumo.plog.verification import verify_log

    if log.is_dir():
        raise InputError(f"{log}: the folder holds no .plog file")
    content = _read_packed(log) if log.suffix.lower() in (".gz", ".zip") else read_log(log)
    warn(f"{log}: {warning}" for warning in content.warnings)
    try:
        result = verify_log(content)
    except InputError as error:
        raise InputError(f"{log}: {error}") from None
    for difference in result.differences:
        print(f"{log}: FAILED: {difference}")
    if result.differences:
        return False
    if not result.samples and not result.unchecked:
        print(f"{log}: it ended before its first samples, so it holds no results to check.")
        return True
    breaths = [
        f"{count} on {table.partition('.')[0]}"
        for table, count in sorted(result.rows.items())
        if table.endswith(".breaths")
    ]
    print(
        f"{log}{' (synthetic)' if content.header.synthetic else ''}: "
        f"{counted(sum(result.rows.values()), 'result')} from {counted(result.samples, 'sample')}, "
        f"identical on the board and in the mirror (detector version {content.header.detector})."
    )
    if breaths:
        print(f"Breaths: {', '.join(breaths)}.")
    if result.unchecked:
        unchecked = counted(result.unchecked, "result")
        print(f"{log}: FAILED: {unchecked} after the lost blocks cannot be checked.")
    return result.passed

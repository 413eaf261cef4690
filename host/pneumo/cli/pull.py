"""`pneumo pull`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pneumo.cli.common import Port, progress_bar, warn

if TYPE_CHECKING:
    from pneumo.board.pulling import Pulled


def pull(
    out: Annotated[Path, typer.Option(help="The folder for the logs.")],
    port: Port = None,
    delete: Annotated[
        bool,
        typer.Option(
            "--delete", help="Delete each closed log from the board once its copy is checked."
        ),
    ] = False,
    pause: Annotated[
        bool,
        typer.Option(
            "--pause",
            help="USB only: close the running log, and pause the board, which is quicker.",
        ),
    ] = False,
) -> None:
    """Download the board's logs, while it goes on recording."""
    from rich.progress import DownloadColumn

    from pneumo.board import pulling
    from pneumo.board.reaching import open_console
    from pneumo.board.shelves import open_shelf

    out.mkdir(parents=True, exist_ok=True)
    bar = progress_bar(DownloadColumn())
    task = bar.add_task("Listing", total=None)

    def show(name: str, done: int, total: int) -> None:
        bar.update(task, description=name, completed=done, total=total)

    logs = []
    try:
        with open_console(port) as board, open_shelf(board, pause=pause) as shelf, bar:
            board.on_link = lambda news: warn([news])
            for log in pulling.pull(shelf, out, delete=delete, progress=show):
                logs.append(log)
    finally:
        for log in logs:
            print(_describe(log))
    if not logs:
        print("The board holds no logs.")


def _describe(log: "Pulled") -> str:
    how = "copied" if not log.resumed_at else f"resumed at byte {log.resumed_at}"
    how = "here already" if log.resumed_at == log.size else how
    fate = ", deleted from the board" if log.deleted else ""
    copy = f"{log.remote} -> {log.local}: {log.size} bytes, {how}, checksum ok{fate}"
    if log.duration_s is None:
        return f"{copy}; it cannot be read as a log"
    start = f"{log.start_time:%Y-%m-%d %H:%M:%S} UTC" if log.start_time else "unknown"
    minutes, seconds = divmod(round(log.duration_s), 60)
    length = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return f"{copy}; start {start}, length {length}{', still recording' * log.recording}"

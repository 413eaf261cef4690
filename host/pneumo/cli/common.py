"""What the commands share: messages, a progress bar, quick imports and common options."""

import gc
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from rich.progress import Progress, ProgressColumn

_BY_DEFAULT = "Without it, the only board on USB is used."
Port = Annotated[
    str | None, typer.Option(help=f"Serial device, pyserial URL or ble://NAME. {_BY_DEFAULT}")
]
UsbPort = Annotated[str | None, typer.Option(help=f"Serial device or pyserial URL. {_BY_DEFAULT}")]
Force = Annotated[
    bool, typer.Option("--force", help="Replace output files that this command did not write.")
]


@contextmanager
def importing() -> Iterator[None]:
    """Keep the garbage collector from searching libraries, while they load and again at exit."""
    first = "pandas" not in sys.modules
    gc.disable()
    try:
        yield
    finally:
        # In a process that was at work before, freezing would keep its garbage for good.
        if first:
            gc.freeze()
        gc.enable()


def input_files(*paths: Path | None) -> list[Path]:
    """Return the given inputs, and every file that they consist of."""
    from pneumo.formats.opening import source_files

    files = (file for path in paths if path for file in (path, *source_files(path)))
    return list(dict.fromkeys(files))


def progress_bar(*columns: "ProgressColumn") -> "Progress":
    """Return a bar that shows only on a terminal, and only while it runs."""
    from rich.console import Console
    from rich.progress import Progress

    screen, shown = Console(stderr=True), (*Progress.get_default_columns(), *columns)
    return Progress(*shown, console=screen, transient=True, disable=not screen.is_terminal)


def complain(message: str) -> None:
    print(f"error: {message}", file=sys.stderr)


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        print(f"warning: {message}", file=sys.stderr)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"

"""The `pneumo` command. Each subcommand is the function of that name in the module of that name.

Command modules import numpy and the like inside their functions, so that `--help` is quick.
"""

import sys
from importlib import import_module
from io import TextIOWrapper
from typing import Annotated

import typer

from pneumo.cli.common import complain
from pneumo.errors import PneumoError
from pneumo_shared import VERSION

_COMMANDS = (
    *("demo", "simulate"),
    *("info", "verify", "analyze", "calibrate", "compare", "convert"),
    *("flash", "selftest", "pair", "console", "monitor", "record", "pull"),
)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"pneumo {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Record, verify and analyse breathing. A prototyping tool, not a medical device."""


for _name in _COMMANDS:
    # What follows `console` is for the board, and may start with a dash, as in "-x".
    _settings = {"ignore_unknown_options": _name == "console"}
    _command = getattr(import_module(f"pneumo.cli.{_name}"), _name)
    app.command(_name, context_settings=_settings)(_command)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A channel's name may not fit the console's code page.
        if isinstance(stream, TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="pneumo")
    except PneumoError as error:
        complain(str(error))
        sys.exit(2)
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        sys.exit(2)

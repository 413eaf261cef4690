"""What a newcomer reads first: the list of commands, and the board's news while recording."""

from types import SimpleNamespace

from typer.testing import CliRunner

from pneumo import sim
from pneumo.cli import app
from pneumo.cli.record import _relay_notices


def test_no_command_is_described_by_half_a_sentence():
    commands = CliRunner().invoke(app, ["--help"], terminal_width=78).stdout.split("Commands:")[1]
    assert "record" in commands
    assert "..." not in commands


def test_record_warns_once_of_usb_power(cli, tmp_path):
    with sim.serve(minutes=1, speed=10) as board:
        done = cli("record", "--port", board.port, "--out", tmp_path / "a.plog", "--seconds", 1)
    assert done.stderr.count("warning: on USB power") == 1


def test_the_end_of_an_alarm_or_a_warning_is_no_warning(capsys):
    board = SimpleNamespace(warning="on USB")
    _relay_notices(board)
    for news in "warning: on USB", "alarm: apnea", "alarm: none", "warning: none", "warning: low":
        board.on_notice(f"! {news}")
    assert capsys.readouterr().err.splitlines() == [
        "warning: on USB",
        "warning: alarm: apnea",
        "The board's alarm has ended.",
        "The board's warning has ended.",
        "warning: low",
    ]

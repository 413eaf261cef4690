import pytest

from pneumo.board.diagnosis import diagnose, measure
from pneumo.board.ports import connect
from pneumo.board.repl import Repl
from tests.bench import EVERYTHING


def failures(output):
    lines = output.splitlines()
    return [line + lines[at + 1] for at, line in enumerate(lines) if line.startswith("FAIL")]


@pytest.mark.parametrize("sensors", [EVERYTHING, ("ad5933", "oscillator")])
def test_a_good_board_passes_and_records_again(served, cli, ask, sensors):
    board = served(sensors, speed=30)
    ask(board, recorded_s=1)
    done = cli("selftest", "--port", board.port)
    assert "medical isolation" in done.stderr
    said = done.stdout
    assert "All checks passed" in said
    for check in (f"{sensors[0]} rate", "electrodes", "thorax belt", "golden vectors"):
        assert f"ok    {check}" in said
    assert ask(board)["recording"] == "/logs/00002.plog"


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ("no_chip:max30001", "no chip answers on SPI"),
        ("no_chip:lis3dh", "no chip answers at 0x18"),
        ("miso_high", "MISO is stuck high"),
        ("miso_low", "MISO is stuck low"),
        ("no_clock", "no 32 kHz clock"),
        ("wrong_address:ldc1612", "wrong I2C address: it answers at 0x2A"),
        ("lead_off", "lead off"),
        ("open_belt:abdomen", "abdomen belt        open belt"),
        ("saturation:ip", "saturated"),
        ("drift:max30001=-40000", "check that FCLK is 32.768 kHz"),
        ("full_flash=16", "the storage is full"),
    ],
)
def test_each_fault_is_named_alone_with_a_next_step(served, cli, fault, named):
    board = served(EVERYTHING, speed=50, faults=[fault])
    (failure,) = failures(cli("selftest", "--port", board.port, status=1).stdout)
    assert named in failure
    assert "try: " in failure


def test_swapped_sense_leads_are_named(served):
    with connect(served(speed=50).port) as connection:
        results = measure(Repl(connection))
    results["sensors"]["max30001"]["streams"]["ip"]["mean"] *= -1
    (failure,) = [finding for finding in diagnose(results) if finding.verdict == "FAIL"]
    assert "swap the sense leads" in failure.advice


def test_a_board_without_the_firmware_is_sent_to_flash(served, cli):
    board = served(firmware=False)
    assert "run pneumo flash" in cli("selftest", "--port", board.port, status=2).stderr

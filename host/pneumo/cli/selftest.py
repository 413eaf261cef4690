"""`pneumo selftest`."""

import typer

from pneumo.cli.common import UsbPort, warn

_ISOLATION = "this test drives the electrodes over USB; on a person, use medical isolation"


def selftest(port: UsbPort = None) -> None:
    """Check the wiring, chips, electrodes, belts and flash. Recording resumes afterwards."""
    from pneumo.board.diagnosis import diagnose, measure, require_firmware
    from pneumo.board.ports import connect
    from pneumo.board.repl import interrupted

    with connect(port, "selftest") as connection, interrupted(connection) as repl:
        require_firmware(repl)
        warn([_ISOLATION])
        print("Measuring; keep still for 15 s.", flush=True)
        findings = diagnose(measure(repl))
    for finding in findings:
        print(f"{finding.verdict:<5} {finding.check:<19} {finding.text}")
        if finding.advice:
            print(f"{'':<25} try: {finding.advice}")
    failed = sum(finding.verdict == "FAIL" for finding in findings)
    print(f"{failed} of {len(findings)} checks failed." if failed else "All checks passed.")
    if failed:
        raise typer.Exit(1)

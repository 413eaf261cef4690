"""Record whole synthetic nights on the virtual board, and measure their logs.

python -m tools.check.night [--hours 8] [--keep FOLDER]
"""

import argparse
import re
import sys
import time
from datetime import datetime
from pathlib import Path

from pneumo import sim
from pneumo.plog import parse_log, to_recording
from pneumo.plog.verification import verify_log

NIGHTS = (
    ("pico", ("max30001", "lis3dh"), "light", 1200),
    ("pico2", ("max30001", "ldc1612", "lis3dh"), "off", 2800),
    ("pico2", ("max30001", "oscillator", "lis3dh"), "off", 2800),
)
EVENING = datetime(2030, 1, 31, 22, 0)


def check(
    board: str, sensors: tuple[str, ...], sleep: str, limit_kib: int, hours: float
) -> tuple[bytes, bool]:
    morning_s = round(3600 * hours) - 1
    run = sim.simulate(
        minutes=60 * hours,
        sensors=sensors,
        board=board,
        config={"sleep": sleep},
        console=[(0, f"clock {EVENING}\r"), (morning_s, "status\r")],
        heap_every_s=600,
        compiled=True,
    )
    told = datetime.fromisoformat(re.findall(r"clock: (.*) UTC", run.console)[-1])
    clock_error_s = (told - EVENING).total_seconds() - morning_s
    start = time.process_time()
    log = parse_log(run.log)
    verification = verify_log(log)
    verify_s = time.process_time() - start
    recording = to_recording(log)
    gaps = sum(len(stream.gaps) - 1 for stream in log.streams.values())
    heap = [size for time_s, size in run.heap if 300 < time_s < morning_s]
    print(
        f"{board} with {', '.join(sensors)}: {recording.duration_s / 3600:.2f} h in "
        f"{len(run.log) / 1024:.0f} KiB, {run.flash_free_bytes // 1024} KiB left; "
        f"{run.flash_erases} erases, {gaps} gaps, {recording.metadata['held_samples']} held; "
        f"{run.asleep_s / run.duration_s:.1%} in light sleep, clock off by {clock_error_s:.0f} s; "
        f"heap from {heap[0]} to {heap[-1]} bytes, at most {max(heap)}; "
        f"{'verified' if verification.passed else 'NOT VERIFIED'} in {verify_s:.2f} s",
        flush=True,
    )
    whole = recording.duration_s > 3600 * hours - 1 and abs(clock_error_s) <= 2
    return run.log, verification.passed and whole and not gaps and len(run.log) <= 1024 * limit_kib


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8.0)
    parser.add_argument("--keep", type=Path, help="a folder to save the logs in")
    options = parser.parse_args()
    failures = 0
    for board, sensors, sleep, limit_kib in NIGHTS:
        log, passed = check(board, sensors, sleep, limit_kib, options.hours)
        failures += not passed
        if options.keep:
            options.keep.mkdir(parents=True, exist_ok=True)
            (options.keep / f"{'-'.join(sensors)}.plog").write_bytes(log)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())

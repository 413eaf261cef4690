"""Score the offline breath detectors: python -m tools.score.host_breaths DATA_FOLDER."""

import argparse
from pathlib import Path

import numpy as np

import pneumo
from pneumo.arrays import Floats
from pneumo.synthetic import Impedance, Phase, Subject, synthesize
from tools.score import bidmc
from tools.score.detector import RECORDS

_METHODS = ("host", "mantyla")
_MATCH_S = 0.5


def timing(found_s: Floats, true_s: Floats) -> str:
    """Return table cells: the matches, their median error, and the 95th percentile of its size."""
    errors_s = found_s[np.abs(found_s - true_s[:, None]).argmin(axis=1)] - true_s
    errors_ms = 1000 * errors_s[np.abs(errors_s) <= _MATCH_S]
    if not len(errors_ms):
        return f"0 of {len(true_s)} | | "
    spread_ms = np.percentile(np.abs(errors_ms), 95)
    return f"{len(errors_ms)} of {len(true_s)} | {np.median(errors_ms):+.0f} | {spread_ms:.0f}"


def print_counts(data: Path) -> None:
    groups = [list(RECORDS[name](data / name)) for name in ("bidmc", "marsh")]
    if not all(groups):
        raise SystemExit(f"{data} lacks the BIDMC or the MARSH records")
    print("| Method | BIDMC F1 | BIDMC rate error, /min | MARSH F1 |\n|---|---|---|---|")
    for method in ("analyze", *_METHODS):
        intensive, healthy = ([(r, peaks_s(r, method)) for r in records] for records in groups)
        f1, error_bpm = bidmc.score(intensive)
        print(f"| `{method}` | {f1:.3f} | {error_bpm:.2f} | {bidmc.f1(healthy):.3f} |")


def peaks_s(record: bidmc.Record, method: str) -> Floats:
    """The whole analysis gets the ECG too, and the breaths that it rejects do not count."""
    if method != "analyze":
        return pneumo.find_breaths(record.channel.values, record.channel.rate_hz, method).peak_s
    breaths = pneumo.analyze(pneumo.Recording({"ip": record.channel, "ecg": record.ecg})).breaths
    # Clipping takes a breath's depth, but not its timing.
    return breaths["peak_s"][breaths["reason"].isin(["", "clipped"])].to_numpy()


def print_timing(labchart: Path) -> None:
    print("\n| Signal | Moment | Method | Within 0.5 s | Median error, ms | 95 % within, ms |")
    print("|---|---|---|---|---|---|")
    recording = pneumo.read(labchart)
    flow = recording.channels["flow"]
    for method in _METHODS:
        found = pneumo.find_breaths(flow.values, flow.rate_hz, method, kind="flow")
        for label, moment, found_s in (
            ("INSPI", "onset", found.onset_s),
            ("EXPI", "peak", found.peak_s),
        ):
            marked_s = np.array([m.time_s for m in recording.marks if m.label.strip() == label])
            print(f"| LabChart airflow | {moment} | `{method}` | {timing(found_s, marked_s)} |")
    for share in 0, 0.4:
        phase = Phase(300, rate_bpm=10, tptef_te=0.2, pause_te=0.4)
        made, truth = synthesize(Subject((phase,), impedance=Impedance(cardiac_share=share)))
        for method in _METHODS:
            found = pneumo.find_breaths(made.channels["ip"].values, truth.rate_hz, method)
            cells = timing(found.onset_s, truth.breaths.onset_s)
            print(f"| Synthetic pauses, cardiac wave {share:.0%} | onset | `{method}` | {cells} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    print_counts(data)
    print_timing(data / "formats" / "labchart_file.example.txt")


if __name__ == "__main__":
    main()

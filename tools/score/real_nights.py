"""Hold events, asynchrony, movement and posture against recordings of real people.

python -m tools.score.real_nights DATA_FOLDER [--plots FOLDER]

DATA_FOLDER holds apnea/ (Santa Fe set B), infant_rip/ (McCRIBS), hexoskin/ and bidmc/.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import io, signal, stats

import pneumo
from pneumo.analysis.spans import Spans
from pneumo.arrays import Bools, Floats
from pneumo.pipeline import Analysis

BREATHING_EVENTS = "apnea|hypopnea"
# The oxygen channel has no unit. It rests near 7000 and falls to 0 at worst; a fall is 500 or more.
FALL = 500.0
# Blood takes this long from the lungs to the sensor: the nadir follows an event's end by so much.
DELAY_S = (0.0, 30.0)
ASYNCHRONOUS, MOVEMENT, SYNCHRONOUS, PAUSE = 2, 3, 4, 1
COLOURS = {"apnea": "red", "hypopnea": "orange", "motion": "green", "lead_off": "black"}


def spans_of(analysis: Analysis, pattern: str) -> Spans:
    rows = analysis.events[analysis.events["kind"].str.match(pattern)]
    return Spans.of(rows["start_s"], rows["end_s"])


def precedence(ends_s: Floats, nadirs_s: Floats) -> tuple[Bools, Bools]:
    """Tell which falls follow an event, and which events a fall follows."""
    delay_s = nadirs_s[:, None] - ends_s
    linked = (delay_s >= DELAY_S[0]) & (delay_s <= DELAY_S[1])
    return linked.any(axis=1), linked.any(axis=0)


def santa_fe(data: Path, late_s: int = 0) -> tuple[Analysis, Floats, Floats]:
    """Return the analysis of the chest from `late_s` on, the oxygen, and the times of its lows."""
    _, chest, oxygen = np.loadtxt(next((data / "apnea").glob("*.txt")), comments="%")[
        2 * late_s :
    ].T
    nadirs_s = signal.find_peaks(-oxygen, prominence=FALL, wlen=240, distance=20)[0] / 2.0
    return pneumo.analyze(pneumo.Recording.from_arrays(2.0, ip=chest)), oxygen, nadirs_s


def sleep_apnea(data: Path) -> tuple[Analysis, Floats]:
    analysis, oxygen, nadirs_s = santa_fe(data)
    print(f"Sleep apnea, {len(oxygen) / 7200:.1f} h: {len(nadirs_s)} oxygen falls")
    for name, pattern in ("apneas and hypopneas", BREATHING_EVENTS), ("apneas", "apnea"):
        ends_s = spans_of(analysis, pattern).end_s
        falls, events = precedence(ends_s, nadirs_s)
        shifted = [
            [x.mean() for x in precedence((ends_s + shift_s) % (len(oxygen) / 2), nadirs_s)]
            for shift_s in range(100, 1100, 37)
        ]
        chance = np.mean(shifted, axis=0)
        print(f"  {len(ends_s)} {name} precede {falls.mean():.0%} of the falls, and", end=" ")
        print(f"{events.mean():.0%} of them precede one", end=" ")
        print(f"(shifted by minutes: {chance[0]:.0%}, {chance[1]:.0%})")
    return analysis, oxygen


def infant(data: Path) -> tuple[Analysis, Floats]:
    saved = io.loadmat(next((data / "infant_rip").glob("*.mat")), simplify_cells=True)
    thorax, abdomen = saved["data"][:, 1:3].T
    state = saved["ReconstructionData"]["State_Tot"]
    recording = pneumo.Recording.from_arrays(50.0, thorax=thorax, abdomen=abdomen)
    analysis = pneumo.analyze(recording, apnea_s=5)
    breaths = analysis.breaths.dropna(subset="phase_angle_deg")
    labels = state[(breaths["peak_s"] * 50).astype(int)]
    apart, together = (breaths["phase_angle_deg"][labels == x] for x in (ASYNCHRONOUS, SYNCHRONOUS))
    area = stats.mannwhitneyu(apart, together).statistic / len(apart) / len(together)
    print(f"Infant belts: phase angle, area under the ROC curve {area:.2f}")
    for name, angles in ("asynchronous", apart), ("synchronous", together):
        print(f"  {len(angles)} breaths labelled {name}: median {angles.median():.0f} degrees")
    rejected = spans_of(analysis, "motion|noise").mask(len(state), 50.0)
    breathing = np.isin(state, (ASYNCHRONOUS, SYNCHRONOUS))
    print(f"  rejected: {rejected[state == MOVEMENT].mean():.0%} of labelled movement,", end=" ")
    print(f"{rejected[breathing].mean():.0%} of labelled breathing,", end=" ")
    print(f"{rejected[state == PAUSE].mean():.0%} of labelled pauses")
    in_apnea = spans_of(analysis, "apnea").mask(len(state), 50.0)
    shares = [in_apnea[state == label].mean() for label in (ASYNCHRONOUS, SYNCHRONOUS)]
    print(f"  in an apnea of 5 s: {shares[0]:.0%} of asynchronous, {shares[1]:.0%} of synchronous")
    return analysis, np.where((state >= 1) & (state <= 5), state, np.nan)


def hexoskin(data: Path) -> tuple[Analysis, Floats]:
    recording = pneumo.read(data / "hexoskin")
    analysis = pneumo.analyze(recording)
    changes_s = analysis.events.query("kind == 'posture_change'")["start_s"].round().tolist()
    print(f"Hexoskin: posture changes at {changes_s} s")
    belts = pneumo.Recording({role: recording.channels[role] for role in ("thorax", "abdomen")})
    for name, one in ("with the accelerometer", analysis), ("belts alone", pneumo.analyze(belts)):
        events, motion = one.summary["events"], spans_of(one, "motion")
        turns = motion.widened(3.0).contains(np.array(changes_s)).sum()
        print(f"  {name}: {motion.total_s:.0f} s of movement, at {turns} of the changes;", end=" ")
        print(f"{events['apneas']} apneas, {events['hypopneas']} hypopneas")
    return analysis, recording.channels["accel_z"].values


def intensive_care(data: Path) -> None:
    rows = []
    for path in sorted((data / "bidmc").glob("*_Signals.csv")):
        analysis = pneumo.analyze(pneumo.read(path))
        marks = pd.read_csv(str(path).replace("Signals", "Breaths")).iloc[:, 0]
        peaks_s = pd.to_numeric(marks, errors="coerce").dropna().to_numpy() / 125
        trend = analysis.trend.query("valid == 1")
        counts = np.interp([trend["time_s"] - 60, trend["time_s"]], peaks_s, range(len(peaks_s)))
        error_bpm = np.abs(trend["rate_bpm"] - (counts[1] - counts[0])).mean()
        summary = analysis.summary
        rows.append((summary["valid_share"], error_bpm, summary["events"]["apneas"]))
    kept, errors_bpm, apneas = np.array(rows).T
    print(f"Intensive care, {len(rows)} records: {kept.mean():.1%} of the time kept", end=" ")
    print(f"(least {kept.min():.0%}), {apneas.sum():.0f} apneas,", end=" ")
    print(f"trend rate off by {errors_bpm.mean():.2f}/min from the first annotator's")


def plot(analysis: Analysis, beside: Floats, path: Path, rows: int) -> None:
    """Draw the signal and its events in rows, with another series over the same time."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(20, 1.3 * rows), layout="constrained")
    duration_s = analysis.summary["duration_s"]
    series: Sequence[Floats] = (analysis.volume.values, beside)
    for row, axes in enumerate(figure.subplots(rows)):
        start_s, end_s = duration_s * row / rows, duration_s * (row + 1) / rows
        for values, target, colour in zip(series, (axes, axes.twinx()), ("C0", "k"), strict=True):
            time_s = np.linspace(0, duration_s, len(values), endpoint=False)
            shown = (time_s >= start_s) & (time_s < end_s)
            target.plot(time_s[shown], values[shown], colour, linewidth=0.7)
        for kind, colour in COLOURS.items():
            for span in spans_of(analysis, kind) & Spans.of(start_s, end_s):
                axes.axvspan(*span, color=colour, alpha=0.25, linewidth=0)
        axes.set(xlim=(start_s, end_s), yticks=[])
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--plots", type=Path)
    arguments = parser.parse_args()
    for score, rows in (sleep_apnea, 17), (infant, 8), (hexoskin, 6):
        analysis, beside = score(arguments.data)
        if arguments.plots:
            arguments.plots.mkdir(parents=True, exist_ok=True)
            plot(analysis, beside, arguments.plots / f"{score.__name__}.png", rows)
    intensive_care(arguments.data)


if __name__ == "__main__":
    main()

"""Score events on the Apnea-ECG nights, and draw the ten minutes in which each is most wrong.

python -m tools.score.apnea_nights DATA_FOLDER [--plots FOLDER]
"""

import argparse
from pathlib import Path

import numpy as np

import pneumo
from pneumo.analysis.filters import resample
from pneumo.analysis.spans import Spans
from pneumo.arrays import Bools
from pneumo.pipeline import Analysis
from tools.score.real_nights import BREATHING_EVENTS, COLOURS, spans_of

CHANNELS = {
    "Two belts": ("thorax", "abdomen"),
    "With thermistor and oxygen": ("thorax", "abdomen", "thermistor", "spo2"),
}


def analysed(path: Path, roles: tuple[str, ...], late_s: int = 0) -> tuple[Analysis, Bools, float]:
    """Return the analysis from `late_s` on, and the expert's minutes and index."""
    with np.load(path) as night:
        recording = pneumo.Recording.from_arrays(
            1.0, **{role: night[role][late_s:] for role in roles}
        )
        return pneumo.analyze(recording), night["apnea_minutes"], float(night["events_per_hour"])


def minutes_with_events(analysis: Analysis, count: int, late_s: int = 0) -> Bools:
    starts_s = 60.0 * np.arange(count) - late_s
    return spans_of(analysis, BREATHING_EVENTS).overlap_s(starts_s, starts_s + 60) > 0


def draw_worst(analysis: Analysis, labelled: Bools, path: Path) -> None:
    """The bar on top marks the minutes in which the expert scored an event."""
    from matplotlib.figure import Figure

    wrong = minutes_with_events(analysis, len(labelled)) != labelled
    start_s = 60 * int(np.convolve(wrong, np.ones(10), "valid").argmax())
    shown, channels = Spans.of(start_s, start_s + 600), analysis.recording.channels
    figure = Figure(figsize=(18, 1 + len(channels)), layout="constrained")
    rows = figure.subplots(len(channels), sharex=True)
    for axes, (role, channel) in zip(rows, channels.items(), strict=True):
        values = resample(channel.values[start_s : start_s + 600], 1, 1 if role == "spo2" else 5)
        axes.plot(np.linspace(start_s, start_s + 600, len(values)), values, linewidth=0.7)
        axes.set_ylabel(role)
        for kind, colour in COLOURS.items():
            for span in spans_of(analysis, kind) & shown:
                axes.axvspan(*span, color=colour, alpha=0.25, linewidth=0)
    for span in Spans.where(labelled, 1 / 60) & shown:
        rows[0].axvspan(*span, 0.95, 1, color="black")
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--plots", type=Path)
    arguments = parser.parse_args()
    paths = sorted((arguments.data / "apnea_ecg").glob("*.npz"))
    if not paths:
        raise SystemExit(f"{arguments.data / 'apnea_ecg'} holds no nights")
    for name, roles in CHANNELS.items():
        right, indices, kinds = [], [], []
        for path in paths:
            analysis, labelled, index = analysed(path, roles)
            right += (minutes_with_events(analysis, len(labelled)) == labelled).tolist()
            found = analysis.events["kind"][analysis.events["kind"].str.match(BREATHING_EVENTS)]
            indices.append((60 * len(found) / len(labelled), index))
            kinds += found[found != "hypopnea"].tolist()
            if arguments.plots:
                arguments.plots.mkdir(parents=True, exist_ok=True)
                draw_worst(analysis, labelled, arguments.plots / f"{path.stem}-{len(roles)}.png")
        print(
            f"{name}: {np.mean(right):.1%} of minutes right; events an hour (expert's)",
            ", ".join(f"{own:.1f} ({true:.1f})" for own, true in indices),
            f"mean error {np.abs(np.diff(indices)).mean():.1f};",
            f"{kinds.count('apnea_central') / len(kinds):.0%} of apneas called central",
        )


if __name__ == "__main__":
    main()

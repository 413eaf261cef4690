"""Score the real records again and again, each time started a few seconds later.

python -m tools.score.scatter DATA_FOLDER

A change in a score that is smaller than this scatter is no result.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import pneumo
from pneumo.recording import Channel
from tools.score import apnea_nights, bidmc, cardiac, real_nights
from tools.score.detector import RECORDS
from tools.score.host_breaths import peaks_s

STARTS_S = (0, 3, 7, 11, 14)


def nights(data: Path, late_s: int) -> dict[str, float]:
    scores = {}
    for name, roles in apnea_nights.CHANNELS.items():
        right, errors, kinds = [], [], []
        for path in sorted((data / "apnea_ecg").glob("*.npz")):
            analysis, labelled, index = apnea_nights.analysed(path, roles, late_s)
            found = apnea_nights.minutes_with_events(analysis, len(labelled), late_s)
            own = analysis.events["kind"][analysis.events["kind"].str.match("apnea|hypopnea")]
            right += (found == labelled).tolist()
            errors.append(abs(60 * len(own) / len(labelled) - index))
            kinds += own[own != "hypopnea"].tolist()
        scores[f"{name}: minutes right"] = np.mean(right)
        scores[f"{name}: error of events an hour"] = np.mean(errors)
        scores[f"{name}: apneas called central"] = kinds.count("apnea_central") / len(kinds)
    return scores


def breaths(records: list[bidmc.Record], name: str, late_s: int) -> dict[str, float]:
    def cut(channel: Channel) -> Channel:
        return replace(channel, values=channel.values[round(late_s * channel.rate_hz) :])

    later = [
        bidmc.Record(
            r.name, cut(r.channel), [m[m > late_s] - late_s for m in r.marked_s], cut(r.ecg)
        )
        for r in records
    ]
    return {
        f"{name}: F1 of {method}": bidmc.f1([(r, peaks_s(r, method)) for r in later])
        for method in ("analyze", "host")
    }


def santa_fe(data: Path, late_s: int) -> dict[str, float]:
    analysis, _, nadirs_s = real_nights.santa_fe(data, late_s)
    ends_s = real_nights.spans_of(analysis, real_nights.BREATHING_EVENTS).end_s
    falls, events = real_nights.precedence(ends_s, nadirs_s)
    return {"Santa Fe: falls explained": falls.mean(), "Santa Fe: events followed": events.mean()}


def cardiac_wave(cases: list[cardiac.Case], late_s: int) -> dict[str, float]:
    first = round(late_s * 125)
    later = [
        replace(c, values=c.values[first:], beats_s=c.beats_s - late_s, cardiac=c.cardiac[first:])
        for c in cases
    ]
    return {"Cardiac wave: dB": np.median(cardiac.truth_scores(later, "adaptive", True)[0])}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    records = {
        name: list(RECORDS[name.lower()](data / name.lower())) for name in ("BIDMC", "MARSH")
    }
    cases, rows = list(cardiac.real_cases(data)), []
    for late_s in STARTS_S:
        rows.append(nights(data, late_s) | santa_fe(data, late_s) | cardiac_wave(cases, late_s))
        for name, own in records.items():
            rows[-1] |= breaths(own, name, late_s)
    print(f"pneumo {pneumo.__version__}, started {', '.join(map(str, STARTS_S))} s late")
    print(pd.DataFrame(rows).agg(["mean", "min", "max"]).T.round(4).to_string())


if __name__ == "__main__":
    main()

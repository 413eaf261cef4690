"""Checking the marked postures against the accelerometer."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from pneumo.analysis.posture import Postures, find_postures
from pneumo.calibration.series import Series
from pneumo.recording import Recording

# What gravity shows of each posture. It cannot tell sitting from standing.
_BY_GRAVITY = {
    **{word: word for word in ("supine", "prone", "left", "right", "upright")},
    **dict.fromkeys(("sitting", "standing"), "upright"),
}
_ADVICE = "if the marks are wrong, so is each posture's gain: give the true postures with --series"


def contradictions(recording: Recording, series: Sequence[Series]) -> list[str]:
    """Warn of series whose posture the accelerometer, or a posture channel, denies."""
    if not series:
        return []
    sensed = find_postures(replace(recording, marks=()))
    # The first series of each pair of a marked posture and a sensed one stands for them all.
    first_s: dict[tuple[str, str], float] = {}
    for one in series:
        if one.posture in _BY_GRAVITY and (word := _mostly(sensed, one)):
            first_s.setdefault((one.posture, word), one.start_s)
    found = [
        f"the series at {start_s:.0f} s is marked {marked}, but the accelerometer shows {word}"
        for (marked, word), start_s in first_s.items()
        if word in _BY_GRAVITY and _BY_GRAVITY[word] != _BY_GRAVITY[marked]
    ]
    # Another recorder's accelerometer names no postures, but does show whether the body turned.
    unnamed = [pair for pair in first_s if pair[1] not in _BY_GRAVITY]
    for a, b in combinations(unnamed, 2):
        alike = _BY_GRAVITY[a[0]] == _BY_GRAVITY[b[0]]
        if (a[0] == b[0] and a[1] != b[1]) or (not alike and a[1] == b[1]):
            found.append(
                f"the series at {first_s[a]:.0f} s and {first_s[b]:.0f} s are marked {a[0]} and "
                f"{b[0]}, but the accelerometer shows {'a' if alike else 'no'} turn between them"
            )
    return [f"{text}; {_ADVICE}" for text in found]


def _mostly(sensed: Postures, one: Series) -> str:
    words = sensed.at(np.linspace(one.start_s, one.end_s, 21)).tolist()
    return str(Counter(words).most_common(1)[0][0])

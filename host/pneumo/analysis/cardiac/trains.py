"""Where each beat's wave lies in time, and how large it is.

All beats of a stretch share one shape. Either it is drawn out to fill each interval, or it takes a
fixed time from its R wave, so that an early beat rides on the tail of the one before.
"""

from dataclasses import dataclass

import numpy as np

from pneumo.arrays import Floats, Ints, median

# The share of a usual beat that keeps its pace when an interval is longer or shorter than usual.
RIGID_SHARES = (0.0, 0.4, 0.7)
# They are compared on a mean beat of so many steps, from one sample in so many.
_STEPS, _SPARSE = 40, 3
# An early beat cuts the last wave short: only after this share of the interval is that hurried.
_LATEST_KNEE = 0.9
# The blood of one stroke has drained within this time.
_DRAINED_S = 1.0
# Noise is far from white, so a size is this many times as uncertain, in power, as it seems.
_DOUBT = 10.0
# A stroke seldom departs further than this from what the interval before it predicts.
_SCATTER = 0.1
_LARGEST = 3.0


@dataclass(frozen=True, eq=False)
class Train:
    """The waves of a row of beats, laid out in layers within which none overlap.

    `beat` and `phase` have a row for each layer and a column for each sample: whose wave lies
    there, and how far it has run, from 0 to 1. `length_s` is a usual wave's duration. For each
    beat, `rested` is the interval before it, in usual intervals.
    """

    beat: Ints
    phase: Floats
    length_s: float
    rested: Floats


@dataclass(frozen=True, eq=False)
class Pace:
    """Beats, their usual interval, and the moments over which their waves are to be laid out."""

    beats_s: Floats
    usual_s: float
    time_s: Floats

    def drawn_out(self, rigid: float) -> Train:
        """Fill each interval with one wave, whose first `rigid` share keeps the usual pace."""
        count = self._count(self.time_s, rigid)[None]
        beat = count.astype(np.int64)
        return Train(beat, count - beat, self.usual_s, self._rested())

    def anchored(self) -> Train:
        """Start a wave of fixed length at each beat."""
        beats_s = self.beats_s
        layers = np.max(beats_s.searchsorted(beats_s + _DRAINED_S) - np.arange(len(beats_s)))
        latest = beats_s.searchsorted(self.time_s, "right") - 1
        beat = np.maximum(latest - (latest - np.arange(layers)[:, None]) % layers, -1)
        phase = np.where(beat < 0, 0, (self.time_s - beats_s[beat]) / _DRAINED_S).clip(0, 1)
        return Train(beat.clip(0), phase, _DRAINED_S, self._rested())

    def best_rigid_share(self, heard: Floats) -> float:
        """Systole keeps its length better than diastole; find how far the signal says it does.

        `heard` is the high-passed signal. At the right share, its mean over all beats is largest.
        """
        time_s, heard = self.time_s[::_SPARSE], heard[::_SPARSE].astype(np.float64)
        shared = []
        for rigid in RIGID_SHARES:
            step = (self._count(time_s, rigid) * _STEPS).astype(np.int64) % _STEPS
            shared.append(np.sum(np.bincount(step, heard) ** 2 / np.maximum(np.bincount(step), 1)))
        return RIGID_SHARES[int(np.argmax(shared))]

    def _count(self, time_s: Floats, rigid: float) -> Floats:
        """Count beats, with a fraction that runs at the usual pace for the first part of each."""
        beats_s, number = self.beats_s, np.arange(len(self.beats_s))
        knee_s = np.zeros_like(beats_s)
        knee_s[:-1] = np.minimum(rigid * self.usual_s, _LATEST_KNEE * (beats_s[1:] - beats_s[:-1]))
        knots = np.array([[beats_s, beats_s + knee_s], [number, number + knee_s / self.usual_s]])
        return np.asarray(np.interp(time_s, knots[0].ravel("F"), knots[1].ravel("F")))

    def _rested(self) -> Floats:
        # After two usual intervals the heart is as full as it gets.
        return np.append(1, np.minimum(np.diff(self.beats_s) / self.usual_s, 2))


def own_sizes(train: Train, sizes: Floats, waves: Floats, left: Floats) -> tuple[Floats, float]:
    """Return a better size for each beat, and the power that is then left.

    `waves` are the layers at size 1, and `left` is what the signal holds beyond them at `sizes`.
    The interval before a beat predicts its size. The signal corrects that as far as the correction
    stands out of the noise during that beat, so movement or a gap leaves the prediction.
    """
    count = len(sizes)

    def by_beat(rows: Floats) -> Floats:
        return np.bincount(train.beat.ravel(), rows.ravel(), count).astype(np.float64)

    energy = by_beat(waves**2) + 1e-30
    seen = sizes.copy()
    # Waves that overlap share the signal, so each layer is sized on what the others leave.
    for beat, wave in [*zip(train.beat, waves, strict=True)] * len(waves):
        step = np.bincount(beat, wave * left, count) / energy
        seen += step
        left = left - step[beat] * wave
    heard = waves != 0
    noise = by_beat(heard * left**2) / np.maximum(by_beat(heard), 1)
    # A beat that is mostly gap can be fitted too well.
    doubt = _DOUBT * np.maximum(noise, median(noise)) / energy + 1e-12
    predicted = _predicted(train.rested, seen, doubt)
    surprise = seen - predicted
    believed = surprise * np.maximum(1 - doubt / (surprise**2 + 1e-30), 0)
    return np.clip(predicted + believed, 0, _LARGEST), float(left @ left)


def _predicted(rested: Floats, seen: Floats, doubt: Floats) -> Floats:
    """Fit the sizes with a parabola in the interval before each. In noise it stays at 1."""
    terms = np.vander(rested - 1, 3)
    weighted = terms.T / (doubt + _SCATTER**2)
    return 1 + terms @ np.linalg.solve(weighted @ terms + np.eye(3), weighted @ (seen - 1))

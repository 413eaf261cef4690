"""Measure the limits in docs/detector.md: python -m tools.score.detector_limits.

Each figure comes from the mirror, on synthetic subjects whose hearts beat 60 to 120 times a minute.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import pneumo
from pneumo.arrays import Floats
from pneumo.synthetic import Heart, Impedance, Phase, Subject, synthesize

_RATE_HZ = 32
_RATES_BPM = (4, 6, 10, 15, 22, 30, 44, 50, 65, 80)
_SEEDS = range(10)


def _breathing(rate_bpm: float, duration_s: float = 60, **settings: Any) -> Phase:
    return Phase(max(duration_s, 60 * 15 / rate_bpm), rate_bpm=rate_bpm, **settings)


class _Trial:
    """The board's breaths, and what became of those in the last phase."""

    def __init__(
        self, seed: int, phases: Sequence[Phase], wave: float = 0.1, beats: bool = False
    ) -> None:
        heart = Heart(np.random.default_rng(seed).uniform(60, 120))
        subject = Subject(tuple(phases), seed, heart, Impedance(cardiac_share=wave))
        self.recording, self._truth = synthesize(subject, rate_hz=_RATE_HZ, roles=("ip",))
        signal = self.recording.channels["ip"].values
        self.beats_s = self._truth.beats_s if beats else None
        self.found = pneumo.find_breaths(signal, _RATE_HZ, "device", beats_s=self.beats_s)
        self._start_s = sum(phase.duration_s for phase in phases[:-1])

    def missed_s(self) -> Floats:
        """Return when each breath that was not counted ended, from the start of the last phase."""
        true = self._truth.breaths
        onsets_s = true.onset_s[true.peak_s > self._start_s]
        counts, _ = np.histogram(self.found.peak_s, onsets_s)
        return np.asarray(onsets_s[1:][counts == 0] - self._start_s)

    def longest_silence_s(self) -> float:
        later_s = self.found.peak_s[self.found.peak_s > self._start_s]
        return float(np.diff([self._start_s, *later_s, self.recording.duration_s]).max())


def _alarm_fails(seed: int, rate_bpm: float, wave: float, beats: bool) -> bool:
    phases = (_breathing(rate_bpm), Phase(60, kind="apnea_central"))
    return _Trial(seed, phases, wave, beats).longest_silence_s() < 20


def _missed_after_new_rate(seed: int, rate_bpm: float) -> int:
    phases = (_breathing(_RATES_BPM[seed]), _breathing(rate_bpm))
    return len(_Trial(seed, phases).missed_s())


def _missed_after_new_depth(seed: int, rate_bpm: float) -> int:
    deep = _breathing(rate_bpm)
    return len(_Trial(seed, (deep, replace(deep, tidal_volume_l=0.5 / 6))).missed_s())


def _uncounted_after_movement_s(seed: int, rate_bpm: float, settled: bool) -> float:
    before = [_breathing(rate_bpm)] if settled else []
    phases = (*before, Phase(20, rate_bpm=rate_bpm, movement=10), _breathing(rate_bpm, 300))
    return len(_Trial(seed, phases).missed_s()) * 60 / rate_bpm


def _smaller_than_host_pct(seed: int, rate_bpm: float) -> float:
    trial = _Trial(seed, [_breathing(rate_bpm, 120, tptef_te=0.1)], beats=True)
    host = pneumo.analyze(replace(trial.recording, beats_s=trial.beats_s)).breaths
    return float(100 - 100 * np.median(trial.found.amplitude) / host["amplitude"].median())


def _row(name: str, figure: Callable[..., float], *settings: Any) -> None:
    each = np.array([[figure(seed, rate, *settings) for seed in _SEEDS] for rate in _RATES_BPM])
    if each.dtype == bool:
        cells = [str(count) for count in each.sum(axis=1)]
    else:
        cells = [f"{np.median(row):.0f} ({row.max():.0f})" for row in each]
    print(f"| {name} |", " | ".join(cells), "|", flush=True)


def main() -> None:
    print(f"Of {len(_SEEDS)} synthetic subjects: a count, or the median and the (worst)\n")
    print("| Breaths a minute |", " | ".join(map(str, _RATES_BPM)), "|")
    for beats in (False, True):
        for wave in (0.1, 0.2, 0.4, 0.7):
            name = f"No alarm in a 60 s apnea, cardiac wave {wave}, {'' if beats else 'no '}beats"
            _row(name, _alarm_fails, wave, beats)
    _row("Breaths missed after a change to this rate", _missed_after_new_rate)
    _row("Breaths missed after a fall to a sixth of the depth", _missed_after_new_depth)
    _row("Seconds uncounted after movement", _uncounted_after_movement_s, True)
    _row("The same, if the recording begins with it", _uncounted_after_movement_s, False)
    _row("Per cent smaller than the host's, with a sudden expiration", _smaller_than_host_pct)


if __name__ == "__main__":
    main()

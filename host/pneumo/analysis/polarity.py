"""Which way up a breathing signal is, by itself and beside another."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy import signal as dsp

from pneumo.analysis import envelope, extremes
from pneumo.analysis.envelope import COARSE_HZ
from pneumo.analysis.evidence.effort import IN_PHASE
from pneumo.analysis.filters import sample_at
from pneumo.arrays import Floats, median, runs
from pneumo.recording import Channel

BLOCK_S = 30.0
_MOST_BLOCKS = 40
_BREATH_S = 10.0
# Blocks of one recording never agree better than this, and a score under this says nothing.
_LEAST_SPREAD = 0.15
_LEAST_SCORE = 0.1
# No obstruction lasts this long.
_LONGEST_OBSTRUCTION_S = 120.0
_PAIR_BLOCK_S = 12.0


@dataclass(frozen=True)
class Leaning:
    """A score that is positive for an upright signal, and its standard error."""

    score: float
    error: float

    @classmethod
    def of(cls, scores: Floats) -> "Leaning":
        known = scores[np.isfinite(scores)]
        if not len(known):
            return cls(0.0, np.inf)
        return cls(float(known.mean()), max(float(known.std()), _LEAST_SPREAD) / len(known) ** 0.5)

    @property
    def sign(self) -> int:
        """1, -1, or 0 if unsure. Most signals are upright, so turning one takes more evidence."""
        if self.score < -max(_LEAST_SCORE, 3 * self.error):
            return -1
        return int(self.score > max(_LEAST_SCORE / 2, 2 * self.error))


def upright_scores(volume: Channel, beats_s: Floats) -> Floats:
    """Score blocks from all over a signal. Turning it over negates each score.

    The lungs dwell near empty. They return to one level, whereas sighs and deeper breaths go up
    from it. And the heart speeds up as they fill. The last two count half, since movement and
    ventilators can reverse them.
    """
    count = min(int(volume.duration_s / BLOCK_S + 0.5), _MOST_BLOCKS)
    size = round(BLOCK_S * volume.rate_hz)
    firsts = np.linspace(0, max(len(volume.values) - size, 0), count).astype(np.int64)
    if not count:
        return np.empty(0)
    blocks = np.array([volume.values[first : first + size] for first in firsts])
    known = np.isfinite(blocks).all(axis=1) & (np.ptp(blocks, axis=1) > 0)
    # Means over a fifth of a second are smooth enough, and keep the fastest breathing.
    step = volume.rate_hz / COARSE_HZ
    smooth = ndimage.uniform_filter1d(blocks - blocks[:, :1], max(1, round(2 * step)), axis=1)
    at = np.arange(0, blocks.shape[1] - 1, step)
    scores = np.full(count, np.nan)
    if known.any():
        rows = np.array([sample_at(block, at) for block in smooth[known]])
        scores[known] = _scores(rows, firsts[known] / volume.rate_hz, beats_s)
    return scores


def _scores(rows: Floats, start_s: Floats, beats_s: Floats) -> Floats:
    size = envelope.frame(_BREATH_S)
    floor, ceiling = extremes.floor(rows, size), extremes.ceiling(rows, size)
    tiny = 1e-9 * np.ptp(rows, axis=1)
    dwells = median((ceiling + floor - 2 * rows) / (ceiling - floor + tiny[:, None]))

    half = size // 2
    tops, bottoms = (
        np.abs(line[:, half:] - line[:, :-half]).mean(axis=1)
        for line in (ndimage.maximum_filter1d(rows, half), ndimage.minimum_filter1d(rows, half))
    )
    # Breaths of one depth on a drifting level say nothing.
    sighs = (tops - bottoms) / (tops + bottoms + 0.05 * median(ceiling - floor) + tiny)

    pace, time_s = np.zeros(rows.shape), np.arange(rows.shape[1]) / COARSE_HZ
    for row, first_s in zip(pace, start_s, strict=True):
        own_s = beats_s[slice(*np.searchsorted(beats_s, [first_s - 2, first_s + BLOCK_S + 2]))]
        if len(own_s) > BLOCK_S / 2:
            row[:] = np.interp(first_s + time_s, (own_s[1:] + own_s[:-1]) / 2, -np.diff(own_s))
    pace, lungs = (x - ndimage.uniform_filter1d(x, size) for x in (pace, rows))
    # A steady heart varies only by the milliseconds to which beats are timed.
    spread = np.hypot(pace.std(axis=1), 0.005) * lungs.std(axis=1)
    heart = np.mean(pace * lungs, axis=1) / (spread + tiny)
    return np.asarray(dwells + (sighs + heart) / 2)


def relative_sign(one: Channel, other: Channel) -> int:
    """Return 1 if two signals move together in ordinary breathing, -1 if opposed, 0 if neither.

    In obstruction they may do the reverse. Only breathing goes on for minutes; if both kinds of
    swing do, or neither, breathing is the one that swings most in all.
    """
    step = max(1, int(one.rate_hz / 5))
    size = max(2, round(_PAIR_BLOCK_S * one.rate_hz / step))
    pair = np.array([one.values[::step], other.values[::step]])
    blocks = pair[:, : pair.shape[1] // size * size].reshape(2, -1, size)
    blocks = blocks[:, np.isfinite(blocks).all(axis=(0, 2))]
    if not blocks.size:
        return 0
    blocks = dsp.detrend(blocks - blocks[..., :1])
    spread = blocks.std(axis=2).prod(axis=0)
    likeness = blocks.prod(axis=0).mean(axis=1) / np.where(spread > 0, spread, np.inf)
    kinds = likeness > IN_PHASE, likeness < -IN_PHASE
    longest_s = [_PAIR_BLOCK_S * np.diff(runs(kind), axis=0).max(initial=0) for kind in kinds]
    together, apart = (length_s > _LONGEST_OBSTRUCTION_S for length_s in longest_s)
    if together != apart:
        return 1 if together else -1
    shares = [np.sqrt(spread[kind]).sum() / (np.sqrt(spread).sum() or 1.0) for kind in kinds]
    return 0 if max(shares) < 1 / 3 else 1 if shares[0] >= shares[1] else -1

"""How deep one channel breathes at each moment, and how deep it usually does."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from pneumo.analysis import envelope, extremes
from pneumo.analysis.breaths.band import breathing_band
from pneumo.analysis.envelope import COARSE_HZ
from pneumo.analysis.spans import Spans
from pneumo.analysis.spectra import Spectra
from pneumo.arrays import Bools, Floats
from pneumo.recording import Channel

# Scoring rules take the baseline from two minutes.
SIDE_S = 120
WIDE_S = 1800
# Time that swings by less than this share of the breathing of half an hour sets no baseline.
SILENT_SHARE = 0.08
# Swings above this quantile weigh no more than it does.
_FULL_WEIGHT = 0.9
_SECOND = round(COARSE_HZ)


@dataclass(frozen=True, eq=False)
class Excursion:
    """A channel at COARSE_HZ: `whole`, its breathing alone, and how far that swings.

    `noise` is the deviation of the noise in the breathing's band. `lost` is when the channel tells
    nothing.
    """

    whole: Floats
    breathing: Floats
    depth: Floats
    noise: Floats
    lost: Spans


def follow(channel: Channel, missing: Spans, window_s: float) -> Excursion:
    """Depth is the gap between the two envelopes that bridge anything shorter than `window_s`.

    Unlike a moving deviation, it is zero on drift and on a held breath, and has sharp edges.
    """
    whole = envelope.coarse(channel.values, channel.rate_hz)
    if len(whole) < _SECOND or not np.ptp(whole):
        none = np.zeros(len(whole))
        return Excursion(whole, none, none, none, missing)
    span = float(np.ptp(whole))
    spectra = Spectra(whole / span, COARSE_HZ)
    band = breathing_band(spectra, 1, channel.rate_hz)
    breathing = span * band.values.astype(np.float64)
    size = envelope.frame(window_s)
    depth = extremes.ceiling(breathing, size) - extremes.floor(breathing, size)
    frames = spectra.frame_at(np.arange(len(whole)) / COARSE_HZ)
    return Excursion(whole, breathing, depth, span * band.rhythm.noise_rms[frames], missing)


def usual_depth(excursion: Excursion, ignored: Spans) -> Floats:
    """Return the depth that an event is measured against, or NaN if there is no breathing.

    It is the least of three: that of the two minutes before, of the two after, and of the half hour
    around. So neither a change of gain nor a spell of deep breaths makes an event.
    """
    depth = excursion.depth[::_SECOND]
    known: Bools = ~(ignored | excursion.lost).mask(len(depth), 1.0)
    wide = _typical(depth * known, WIDE_S)
    seconds = np.flatnonzero(known & (depth > SILENT_SHARE * wide))
    if not len(seconds):
        return np.full(len(excursion.depth), np.nan)
    sides = _typical(np.pad(depth[seconds], SIDE_S // 2), SIDE_S)
    # The sides of a long event lie within it.
    lesser = ndimage.grey_closing(np.minimum(sides[:-SIDE_S], sides[SIDE_S:]), SIDE_S)
    usual = np.minimum(lesser, wide[seconds])
    return np.asarray(np.interp(np.arange(len(excursion.depth)), seconds * _SECOND, usual))


def _typical(depth: Floats, count: int) -> Floats:
    """Return the running depth above which half of the air is moved.

    Apneas move no air and a sigh or a lurch is brief, so neither shifts it, however many there are.
    """
    if not len(depth):
        return depth
    step = count // 30
    # Single precision sorts twice as fast.
    scale = depth.max() or 1.0
    padded = np.pad((depth / scale).astype(np.float32), count // 2)
    rows = np.sort(sliding_window_view(padded, count + 1)[::step], axis=1)
    most = count - np.rint((1 - _FULL_WEIGHT) * (rows > 0).sum(axis=1)).astype(np.int64)
    air = np.minimum(rows, rows[np.arange(len(rows)), most, None]).cumsum(axis=1)
    middles = scale * rows[np.arange(len(rows)), (air < air[:, -1:] / 2).sum(axis=1)]
    return np.asarray(np.interp(np.arange(len(depth)), step * np.arange(len(rows)), middles))

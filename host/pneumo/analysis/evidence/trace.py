"""One channel followed through the recording: how far it swings, how fast, and how noisy it is."""

from dataclasses import dataclass

import numpy as np

from pneumo.analysis import envelope, extremes
from pneumo.analysis.breaths.band import breathing_band
from pneumo.analysis.breaths.jumps import without_jumps
from pneumo.analysis.envelope import COARSE_HZ, SECOND
from pneumo.analysis.spectra import Spectra
from pneumo.arrays import Floats
from pneumo.recording import Channel

# The envelopes bridge the slowest breath's rest, and must not bridge the shortest apnea.
ENVELOPE_S = 8.0
# Noise hardly ever swings by this many of its standard deviations. It usually does by half.
NOISE_SWING = 6.0
# The rate of breathing is the median over this many frames of the spectrum, about 4 min.
_PERIOD_FRAMES = 15


@dataclass(frozen=True, eq=False)
class Trace:
    """Arrays at COARSE_HZ, in the channel's unit.

    `whole` is the channel, and `breathing` is that without jumps and what is faster than breaths.
    `depth` is how far the breathing swings, and `noise` how far noise alone could make it swing.
    `period_s` is the length of a breath in the minutes around.
    """

    whole: Floats
    breathing: Floats
    depth: Floats
    noise: Floats
    period_s: Floats

    def __len__(self) -> int:
        return len(self.whole)


def follow(channel: Channel, apnea_s: float = np.inf) -> Trace:
    """Trace a cleaned channel, in which pauses of `apnea_s` seconds are to show.

    Depth is the gap between the upper and lower envelopes. Unlike a moving deviation, it is zero
    on drift and on a held breath, and has sharp edges.
    """
    whole = envelope.coarse(channel.values, channel.rate_hz)
    if len(whole) < SECOND or not np.ptp(whole):
        none = np.zeros(len(whole))
        return Trace(whole, none, none, none, none + ENVELOPE_S)
    span = float(np.ptp(whole))
    # A jump would ring in the band, and pass for noise.
    spectra = Spectra(without_jumps(whole, COARSE_HZ) / span, COARSE_HZ)
    band = breathing_band(spectra, 1, channel.rate_hz)
    breathing = span * band.values.astype(np.float64)
    size = envelope.frame(min(ENVELOPE_S, 0.8 * apnea_s))
    depth = extremes.ceiling(breathing, size) - extremes.floor(breathing, size)
    frames = spectra.frame_at(np.arange(len(whole)) / COARSE_HZ)
    noise = NOISE_SWING * span * band.rhythm.noise_rms.astype(np.float64)
    period_s = 1 / envelope.running_quantile(band.rhythm.breathing_hz, _PERIOD_FRAMES, 0.5)
    return Trace(whole, breathing, depth, noise[frames], period_s[frames])

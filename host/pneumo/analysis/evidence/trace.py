"""One channel followed through the recording: how far it swings, how fast, and how noisy it is."""

from dataclasses import dataclass

import numpy as np

from pneumo.analysis import envelope, extremes
from pneumo.analysis.breaths.band import breathing_band
from pneumo.analysis.breaths.jumps import without_jumps
from pneumo.analysis.envelope import COARSE_HZ, SECOND
from pneumo.analysis.evidence import BREATH_S, NEAR_S, TWO_BREATHS_S
from pneumo.analysis.spectra import Spectra
from pneumo.arrays import Floats
from pneumo.recording import Channel

APNEA_S = 10.0
# Noise hardly ever swings by this many of its standard deviations. It usually does by half.
NOISE_SWING = 6.0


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

    @property
    def net_depth(self) -> Floats:
        """The depth less what noise adds to it, which would keep a pause from ever showing."""
        return np.asarray(np.sqrt(np.maximum(np.square(self.depth) - np.square(self.noise / 2), 0)))

    def __len__(self) -> int:
        return len(self.whole)


def follow(channel: Channel, apnea_s: float = APNEA_S, *, is_flow: bool = False) -> Trace:
    """Trace a cleaned channel, in which pauses of `apnea_s` seconds are to show.

    Depth is the gap between the upper and lower envelopes. Unlike a moving deviation, it is zero
    on drift and on a held breath, and has sharp edges.
    """
    whole = envelope.coarse(channel.values, channel.rate_hz)
    if len(whole) < SECOND or not np.ptp(whole):
        none = np.zeros(len(whole))
        return Trace(whole, none, none, none, none + BREATH_S)
    span = float(np.ptp(whole))
    # A jump would ring in the band, and pass for noise. Airflow, though, may start at once.
    spectra = Spectra((whole if is_flow else without_jumps(whole, COARSE_HZ)) / span, COARSE_HZ)
    band = breathing_band(spectra, 1, channel.rate_hz)
    breathing = span * band.values.astype(np.float64)
    # The envelopes bridge the rest between breaths, and must not bridge the shortest apnea.
    size = envelope.frame(TWO_BREATHS_S * min(1, apnea_s / APNEA_S))
    depth = extremes.ceiling(breathing, size) - extremes.floor(breathing, size)
    frames = spectra.frame_at(np.arange(len(whole)) / COARSE_HZ)
    noise = NOISE_SWING * span * band.rhythm.noise_rms.astype(np.float64)
    period_s = 1 / envelope.running_median(band.rhythm.breathing_hz, round(NEAR_S / spectra.hop_s))
    return Trace(whole, breathing, depth, noise[frames], period_s[frames])

"""Oxygen saturation: its readings, its desaturations, and how far it falls with an event."""

import numpy as np
from scipy import signal as dsp

from pneumo.analysis.filters import bridge_gaps
from pneumo.analysis.spans import Spans
from pneumo.arrays import Floats
from pneumo.recording import Channel

# An oximeter gives anything else when its probe is off.
BELIEVABLE_PCT = (50.0, 100.0)
DESATURATION_PCT = 3.0
# Blood takes up to this long from the lungs to the oximeter's reading.
DELAY_S = 40
# Saturation changes so slowly that a dropout this short hides no fall.
BLINK_S = 10.0
# An oximeter whose reading has changed, and then stays for this long, has frozen.
FROZEN_S = 1800.0
# A slower decline is a change of level, and no desaturation.
LONGEST_FALL_S = 120


def saturation_pct(channel: Channel | None) -> Floats:
    """Return a value a second, NaN where there is no believable one."""
    if channel is None:
        return np.empty(0)
    values = channel.values[(np.arange(int(channel.duration_s)) * channel.rate_hz).astype(np.int64)]
    believable = (values >= BELIEVABLE_PCT[0]) & (values <= BELIEVABLE_PCT[1])
    same = np.diff(values, prepend=values[:1]) == 0
    if not same.all():
        believable &= ~Spans.where(same, 1.0).lasting(FROZEN_S).mask(len(values), 1.0)
    return np.where(believable, values, np.nan)


def probe_off(saturation: Floats) -> Spans:
    """Return when there is no reading for longer than a blink."""
    return Spans.where(np.isnan(saturation), 1.0).lasting(BLINK_S)


def desaturations_s(saturation: Floats) -> Floats:
    """Return the time of the lowest reading in each fall of DESATURATION_PCT or more."""
    smooth = bridge_gaps(saturation)
    # Of equal lows in one dip, only the last is to count.
    tilted = smooth - 1e-9 * np.arange(len(smooth))
    least = DESATURATION_PCT - 1e-3
    lows, sides = dsp.find_peaks(-tilted, prominence=least / 2, wlen=2 * LONGEST_FALL_S + 1)
    # A dip need recover only by half, and its fall begins after the dip before it.
    starts = np.maximum(sides["left_bases"], np.r_[0, lows[:-1]][: len(lows)])
    highs = np.array(
        [b - smooth[a:b][::-1].argmax() - 1 for a, b in zip(starts, lows, strict=True)], int
    )
    seen = probe_off(saturation).overlap_s(1.0 * highs, lows + 1.0) == 0
    return np.asarray(lows[(smooth[highs] - smooth[lows] >= least) & seen], np.float64)


def falls_pct(saturation: Floats, events: Spans) -> Floats:
    """Return two rows: the largest fall that begins in each event, and the time of its lowest.

    Both are NaN if the oximeter was off.
    """
    known = Spans.of(0, len(saturation)) - probe_off(saturation)
    watched_s = known.overlap_s(events.start_s, events.end_s + DELAY_S) - events.duration_s
    smooth, falls = bridge_gaps(saturation), np.full((2, len(events)), np.nan)
    for index in np.flatnonzero(watched_s > DELAY_S / 2):
        start, end = round(events.start_s[index]), round(events.end_s[index])
        part = smooth[start : end + DELAY_S]
        # A fall that is over before the event ends belongs to the one before.
        fallen = (np.maximum.accumulate(part) - part)[end - start :]
        lowest = end + fallen.argmax()
        # A return to the usual level, as after a sigh, is no desaturation: that recovers.
        rise = smooth[lowest : lowest + LONGEST_FALL_S // 2].max() - smooth[lowest]
        falls[:, index] = min(fallen.max(), 2 * rise), lowest
    return falls

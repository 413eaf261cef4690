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


def find_dips(saturation: Floats) -> tuple[Floats, Floats]:
    """Return the time of the lowest reading in each dip, and how many percent it fell to there.

    A dip recovers by half a desaturation or more, so a return to the usual level after a sigh is
    none. Its fall begins after the dip before it.
    """
    smooth = bridge_gaps(saturation)
    # The tilt makes the last of equal readings the lowest. The end counts as a recovery.
    depth = -np.append(smooth - 1e-9 * np.arange(len(smooth)), np.inf)
    lows, sides = dsp.find_peaks(depth, prominence=DESATURATION_PCT / 2, wlen=2 * LONGEST_FALL_S)
    starts = np.maximum(sides["left_bases"], np.r_[0, lows][:-1])
    pairs = zip(starts, lows, strict=True)
    highs = np.array([low - smooth[start : low + 1][::-1].argmax() for start, low in pairs], int)
    seen = probe_off(saturation).overlap_s(1.0 * highs, 1.0 * lows) == 0
    # Readings that were scaled to percent may fall short of a whole number by rounding.
    return 1.0 * lows[seen], np.round(smooth[highs] - smooth[lows], 2)[seen]


def falls_pct(saturation: Floats, events: Spans) -> Floats:
    """Return two rows: how far oxygen falls after each event, and the time of its lowest.

    That is the first desaturation, or else the largest dip. The fall is NaN if the probe was off.
    """
    lows_s, dips_pct = find_dips(saturation)
    smooth, lows = bridge_gaps(saturation), lows_s.astype(int)
    known = Spans.of(0, len(saturation)) - probe_off(saturation)
    watched = known.overlap_s(events.start_s, events.end_s + DELAY_S) - events.duration_s
    falls = np.array([np.where(watched > DELAY_S / 2, 0.0, np.nan), np.full(len(events), np.nan)])
    # An event's end is known only to a breath or so.
    first, stop = np.searchsorted(lows_s, [events.end_s - BLINK_S / 2, events.end_s + DELAY_S])
    for index in np.flatnonzero(stop > first):
        near, start = slice(first[index], stop[index]), int(events.start_s[index])
        # What was lost before the event began is not its doing.
        since = [smooth[min(start, low) : low + 1].max() - smooth[low] for low in lows[near]]
        dips = np.minimum(dips_pct[near], np.round(since, 2))
        chosen = np.minimum(dips, DESATURATION_PCT).argmax()
        falls[:, index] = dips[chosen], lows_s[near][chosen]
    return falls

"""Oxygen saturation: its readings, its desaturations, and how far it falls with an event."""

import numpy as np
from scipy import ndimage
from scipy import signal as dsp

from pneumo.analysis.evidence import BREATH_S, NEAR_S, SLOWEST_BREATH_S, WIDE_S
from pneumo.analysis.filters import bridge_gaps
from pneumo.analysis.spans import Spans
from pneumo.arrays import Floats, Ints
from pneumo.recording import Channel

# An oximeter gives anything else when its probe is off.
BELIEVABLE_PCT = (50.0, 100.0)
DESATURATION_PCT = 3.0
# Blood takes up to this long from the lungs to the oximeter's reading.
DELAY_S = 40


def saturation_pct(channel: Channel | None) -> Floats:
    """Return a value a second, NaN where there is no believable one.

    An oximeter whose reading has changed, and then stays below 100 for half an hour, has frozen.
    """
    if channel is None:
        return np.empty(0)
    starts = (np.arange(int(channel.duration_s)) * channel.rate_hz).astype(np.int64)
    # A table at a higher rate may hold a reading in only one row of each second.
    values = channel.values[starts]
    values = np.where(np.isnan(values), np.fmax.reduceat(channel.values, starts), values)
    believable = (values >= BELIEVABLE_PCT[0]) & (values <= BELIEVABLE_PCT[1])
    # Blood cannot leap away and back. An oximeter does, and as it loses the pulse or finds it.
    readings = values[believable]
    believable[believable] = (
        np.abs(readings - ndimage.median_filter(readings, 3, mode="mirror")) <= DESATURATION_PCT
    )
    same = np.diff(values, prepend=values[:1]) == 0
    if not same.all():
        frozen = Spans.where(same & (values < BELIEVABLE_PCT[1]), 1.0).lasting(WIDE_S)
        believable &= ~frozen.mask(len(values), 1.0)
    # Readings that were stored as codes may miss a whole percent by rounding.
    return np.where(believable, values.round(2), np.nan)


def probe_off(saturation: Floats) -> Spans:
    """Return when there is no reading. Oxygen is so slow that a shorter dropout hides no fall."""
    return Spans.where(np.isnan(saturation), 1.0).lasting(SLOWEST_BREATH_S)


def find_dips(saturation: Floats) -> tuple[Ints, Floats]:
    """Return the second of the lowest reading in each dip, and how many percent it fell to there.

    A dip recovers by half a desaturation or more, so a return to the usual level after a sigh is
    none. Its fall begins after the dip before it.
    """
    smooth = bridge_gaps(saturation)
    # The tilt makes the last of equal readings the lowest. The end counts as a recovery.
    depth = -np.append(smooth - 1e-9 * np.arange(len(smooth)), np.inf)
    lows, sides = dsp.find_peaks(depth, prominence=DESATURATION_PCT / 2, wlen=2 * NEAR_S)
    starts = np.maximum(sides["left_bases"], np.r_[0, lows][:-1])
    pairs = zip(starts, lows, strict=True)
    highs = np.array([low - smooth[start : low + 1][::-1].argmax() for start, low in pairs], int)
    seen = probe_off(saturation).overlap_s(highs.astype(float), lows.astype(float)) == 0
    return lows[seen], (smooth[highs] - smooth[lows])[seen]


def falls_pct(saturation: Floats, events: Spans) -> Floats:
    """Return two rows: how far oxygen falls after each event, and the time of its lowest.

    That is the first desaturation, or else the largest dip. The fall is NaN if the probe was off.
    """
    smooth, (lows, dips_pct) = bridge_gaps(saturation), find_dips(saturation)
    known = Spans.of(0, len(saturation)) - probe_off(saturation)
    watched = known.overlap_s(events.start_s, events.end_s + DELAY_S) - events.duration_s
    falls = np.array([np.where(watched > DELAY_S / 2, 0.0, np.nan), np.full(len(events), np.nan)])
    # An event's end is known only to a breath or so.
    first, stop = np.searchsorted(lows, [events.end_s - BREATH_S, events.end_s + DELAY_S])
    for index in np.flatnonzero(stop > first):
        near, start = slice(first[index], stop[index]), int(events.start_s[index])
        # What was lost before the event began is not its doing.
        since = [smooth[min(start, low) : low + 1].max() - smooth[low] for low in lows[near]]
        dips = np.minimum(dips_pct[near], since)
        chosen = np.minimum(dips, DESATURATION_PCT).argmax()
        falls[:, index] = dips[chosen], lows[near][chosen]
    return falls

"""Tidal volume from the fixed-point calibration, and sums over the last minute."""

from array import array

from pneumo_shared import detector as rules


def volume_ml(amplitude: int, gain: int) -> int:
    """Return amplitude * gain / 2^16, rounded. Halves of 12 bits keep every product small."""
    high = (amplitude >> 12) * (gain >> 12)
    if high > rules.VOLUME_LIMIT_ML >> 8:
        return rules.VOLUME_LIMIT_ML
    middle = (amplitude >> 12) * (gain & 0xFFF) + (amplitude & 0xFFF) * (gain >> 12)
    middle += ((amplitude & 0xFFF) * (gain & 0xFFF)) >> 12
    return min((high << 8) + ((middle + 8) >> 4), rules.VOLUME_LIMIT_ML)


class Minute:
    """The last minute as a ring of bins, which are numbered from the start of the log."""

    def __init__(self) -> None:
        self._amplitude = [0] * rules.TREND_BINS
        self._volume_ml = [0] * rules.TREND_BINS
        self._seconds = [0] * rules.TREND_BINS
        self._number = 0
        self._place = 0

    def move_to(self, number: int) -> None:
        """Make this bin the present one, emptying it and any that a gap skipped."""
        for skipped in range(min(number - self._number, rules.TREND_BINS)):
            place = (number - skipped) % rules.TREND_BINS
            self._amplitude[place] = self._volume_ml[place] = self._seconds[place] = 0
        self._number = number
        self._place = number % rules.TREND_BINS

    def add_second(self) -> None:
        self._seconds[self._place] += 1

    def add_breath(self, amplitude: int, volume_ml: int) -> None:
        place = self._place
        self._amplitude[place] = min(self._amplitude[place] + amplitude, rules.BIN_LIMIT)
        self._volume_ml[place] += volume_ml

    def report(self, row: array) -> None:
        """Fill in the sums of a trend row."""
        row[2] = row[3] = row[4] = 0
        for place in range(rules.TREND_BINS):
            row[2] += self._amplitude[place]
            row[3] += self._volume_ml[place]
            row[4] += self._seconds[place]

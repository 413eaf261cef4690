"""How large a wave must be to count as a breath.

The paper's threshold, a share of the median swing, gives way once a breath is overdue, or
shallow breathing would stay locked out. Under it lies a floor, a smaller share of the usual
depth, or it would sink to the heart's ripple in an apnea. Only steady breathing raises the usual
depth, so that movement does not.
"""

from micropython import const

from pneumo_fw.signal.recent import Recent
from pneumo_shared import detector as rules

_UNKNOWN_RIPPLE = const(1 << 25)  # so large that nothing counts before it has been measured


class Threshold:
    def __init__(self) -> None:
        self._swings = Recent(rules.SWINGS_KEPT)
        self._ripple_1_s_ago = self._ripple_2_s_ago = _UNKNOWN_RIPPLE
        self._blind_s = rules.BLIND_S
        self._median = 0
        self.depth = 0  # 0 until breathing has been steady
        self._usual_ripple = 0
        self._lasting_ripple = 0  # one that outlived a slow breath, and so is the heart's
        self._last_ripple = 0
        self._last_swing = 0
        self._last_ticks = 0
        self._steady = 0
        self.ripple = _UNKNOWN_RIPPLE
        self.noise = 0  # stands in for the floor, and is kept up only while there is no depth
        self.heart = 0  # how much of the cardiac wave the canceller may have left
        self.silent_s = 0

    def second(self, ripple: int) -> None:
        """Let a second pass, in which the signal had this ripple."""
        if self._blind_s:
            self._blind_s -= 1
            ripple = _UNKNOWN_RIPPLE
        # The least of three, because a step is no ripple.
        self.ripple = min(ripple, self._ripple_1_s_ago, self._ripple_2_s_ago)
        self._ripple_2_s_ago = self._ripple_1_s_ago
        self._ripple_1_s_ago = ripple
        self.silent_s += 1
        if self.silent_s >= rules.PAUSE_S:
            self._lasting_ripple = 0
            if 2 * self.ripple < self._usual_ripple:  # most of it was the breathing itself
                self._usual_ripple = (3 * self.ripple) >> 1
        if self.silent_s == rules.RELAX_S and not self.depth:
            self.forget_swings()

    def forget_swings(self) -> None:
        self._swings.clear()
        self._median = 0

    def least_swing(self, ticks: int, period: int, band: int) -> int:
        """Return what the rise and the fall of a wave that lasted `ticks` must both exceed."""
        slow = band == rules.SLOW
        least = self._floor(band)
        if slow and self.silent_s >= (rules.RELAX_S if self.depth else rules.RELAX_UNSURE_S):
            least = min(least, max(least >> rules.RELAX_SHIFT, self.ripple))
        if not self.depth:
            least = max(least, self.noise >> 1 if slow else self.noise)
        if ticks > rules.LONGEST_PHASE and ticks > 2 * period:
            least *= rules.LONG_WAVE_FLOORS
        if 2 * rules.TICK_HZ * self.silent_s <= 3 * period:
            # One shallow breath lowers the threshold for the next.
            recent = min(self._median, 2 * self._last_swing)
            share = (recent * rules.MEDIAN_SHARE) >> 7
            if slow:
                share = min(share, max((recent * rules.CALM_SHARE) >> 7, self.ripple >> 1))
            least = max(least, share)
        if slow:
            least = max(least, ((self.ripple >> 1) * rules.RIPPLE_SHARE) >> 6)
        # A wave that was learnt wrongly, or long ago, must not hide ordinary breaths.
        heart = (self.heart * rules.HEART_SHARES[band]) >> 7
        return max(least, min(heart, self.depth >> 1) if self.depth else heart, rules.LEAST_SWING)

    def ripple_is_breathing(self) -> bool:
        """Say whether the ripple is both too large and too new to be the heart's."""
        ripple = self.ripple
        return (
            4 * ripple > 7 * max(self._usual_ripple, self._lasting_ripple, self.heart)
            and 4 * ripple > (self.depth or self._median)
            and ripple > max(rules.LEAST_SWING, 0 if self.depth else self.noise)
        )

    def learn(self, swing: int, ticks: int, band: int) -> None:
        """Take in a counted breath."""
        if swing <= self._floor(band) and self.silent_s >= rules.RELAX_UNSURE_S:
            # It passed only because the floor gave way, so the signal has a new scale.
            self.forget_swings()
            self.depth = 0
        self.silent_s = 0
        # Only beside a truly slow breath is the ripple the heart's, and not the breath itself.
        slow = band == rules.SLOW and ticks >= rules.BANDS[band][0]
        alike = _alike(swing, self._last_swing) and _alike(ticks, self._last_ticks)
        self._steady = min(self._steady + 1, rules.STEADY_BREATHS) if alike else 0
        self._lasting_ripple = self.ripple if slow and _alike(self.ripple, self._last_ripple) else 0
        self._last_ripple = self.ripple
        self._last_swing = swing
        self._last_ticks = ticks
        swings = self._swings
        swings.add(swing)
        self._median = swings.ordered[swings.count >> 1]
        if self._median < self.depth and swings.count == rules.SWINGS_KEPT:
            self.depth -= (self.depth - self._median + 7) >> 3
        if self._steady == rules.STEADY_BREATHS:
            self._learn_steady(slow)

    def _learn_steady(self, slow: bool) -> None:
        depth = self.depth
        if not depth:
            self.depth = self._median
            self._usual_ripple = self.ripple if slow else 0
            return
        if slow:
            self._usual_ripple = min(self.ripple, self._usual_ripple + (depth >> 5) + 1)
        if self._median > depth:
            self.depth = min(self._median, depth + (depth >> 3) + 1)

    def _floor(self, band: int) -> int:
        return ((self.depth or self._median) * rules.FLOOR_SHARES[band]) >> 7


def _alike(first: int, second: int) -> bool:
    return 3 * first <= 4 * second and 3 * second <= 4 * first

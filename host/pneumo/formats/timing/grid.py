"""From a column of times, rounded, jittered or with jumps, to evenly spaced samples and gaps."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pneumo.arrays import Bools, Floats, Ints, runs
from pneumo.errors import InputError
from pneumo.formats import limits

# Steps that differ by less than this share are equal, but for floating-point error.
_EXACT = 1e-6
# Doubled or skipped steps rarer than this are accidents; commoner ones may be rounding.
_RARE = 0.02
# Stamps may stray this far from an even clock before the samples are moved to follow them.
_WANDER_S = 0.05
_LONGEST_PACKET_S = 1.5
_MAD_TO_SIGMA = 1.4826
# A clock is coarse if it ticks no more often than this, with more than so many rows to a tick.
_FEW_TICKS, _ROWS_A_TICK = 100, 20


@dataclass(frozen=True, eq=False)
class Grid:
    """Where a table's rows fall among evenly spaced samples.

    `position` counts samples. It holds whole numbers unless the rows must be interpolated, and
    then `breaks` says which steps between rows are gaps.
    """

    rate_hz: float
    position: Ints | Floats
    breaks: Bools | None = None
    warnings: tuple[str, ...] = ()

    @property
    def length(self) -> int:
        return int(self.position[-1]) + 1

    def place(self, values: Floats, *, codes: bool = False) -> Floats:
        """Spread a value a row over the grid. Codes are held, never interpolated."""
        if self.breaks is not None:
            samples = np.arange(self.length)
            rows = np.searchsorted(self.position, samples, side="right") - 1
            placed = values[rows] if codes else np.interp(samples, self.position, values)
            return np.where(np.append(self.breaks, False)[rows], np.nan, placed)
        if self.length == len(values) and not self.warnings:
            return values
        placed = np.full(self.length, np.nan)
        # A row that only adds a mark must not blank the sample whose time it repeats.
        known = ~np.isnan(values)
        placed[self.position[known].astype(np.int64)] = values[known]
        return placed


@dataclass(frozen=True, eq=False)
class _Fit:
    rate_hz: float
    index: Ints
    breaks: Bools
    residual_s: Floats


def fit_grid(time_s: Floats, where: Callable[[int], str]) -> Grid:
    """Find the even clock behind the times. `where` names a row for a message."""
    time_s = time_s - time_s[0]
    steps = np.diff(time_s)
    median, jitter = _check_steps(steps, where)
    if np.ptp(steps) < _EXACT * median:
        step = float(time_s[-1]) / len(steps)
        return Grid(_roundest_rate(step, step / 100 / len(steps)), np.arange(len(time_s)))
    fit, window = _best_fit(time_s, steps, median, jitter)
    limits.check_missing(time_s[-1] * fit.rate_hz - len(time_s), len(time_s), fit.rate_hz)
    if _wanders(fit, window):
        return _interpolating_grid(time_s, fit)
    notes = _describe(fit, where)
    if np.count_nonzero(steps) == 1:
        notes += (f"the time advances only once, so {fit.rate_hz:.3g} Hz is a guess; give --rate",)
    return Grid(fit.rate_hz, fit.index, warnings=notes)


def rough_step(time: Floats) -> float:
    """Return the usual step between rows, however coarsely the times are rounded."""
    ticks = np.flatnonzero(np.diff(time) != 0) + 1
    if len(ticks) < 2:
        return float(np.ptp(time)) / max(len(time) - 1, 1)
    stride = int(np.clip(len(ticks) // 8, 1, 32))
    early, late = ticks[:-stride], ticks[stride:]
    return float(np.median((time[late] - time[early]) / (late - early)))


def _check_steps(steps: Floats, where: Callable[[int], str]) -> tuple[float, float]:
    """Refuse times that cannot be a recording's, and return the median step and its spread."""
    if not steps.any():
        raise InputError("the time never advances; give --time none and the rate with --rate")
    limits.check_jump(float(steps.max()), where(int(steps.argmax()) + 1))
    sample = steps[:: len(steps) // 100_000 * 2 + 1]
    median = float(np.median(sample))
    jitter = _MAD_TO_SIGMA * float(np.median(np.abs(sample - median)))
    # Jitter may swap neighbouring stamps, but no more than that.
    allowed = max(0.0, min(6 * jitter - median, 4 * median))
    back = np.flatnonzero(steps < -allowed)
    if len(back) or steps.sum() <= 0:
        row = int(back[0] if len(back) else steps.argmin())
        raise InputError(
            f"time runs backwards at {where(row + 1)}, by {-steps[row]:.6g} s; sort the rows, "
            "split the file there, or give --time none and --rate"
        )
    return median, jitter


def _best_fit(time_s: Floats, steps: Floats, median: float, jitter: float) -> tuple[_Fit, int]:
    """Return the fit, and a number of rows that spans the stamps' rounding."""
    burst_step = _burst_step(steps, median)
    multiples = None if burst_step else _whole_multiples(steps, median)
    if multiples is not None and np.mean(multiples == 2) <= _RARE:
        return _fit(time_s, multiples != 1), 8
    step = burst_step or rough_step(time_s)
    if step <= 0:
        step = float(time_s[-1]) / len(steps)
    starts, ends = runs(steps < step / 2)
    window = max(8, 2 * int((ends - starts).max(initial=0) + 1))
    fit = _fit(time_s, _lasting_jumps(time_s, step, jitter, window))
    # Steps of 10 and 20 ms are either 80 Hz rounded or 100 Hz with losses. Only rounding
    # leaves every stamp within half a digit of a straight line.
    if multiples is not None and np.abs(fit.residual_s).max() > 0.6 * median:
        return _fit(time_s, multiples != 1), 8
    return fit, window


def _burst_step(steps: Floats, median: float) -> float | None:
    """Return the true step if rows were stamped as they arrived, in packets, and not as sampled."""
    short = steps[steps < _LONGEST_PACKET_S]
    if median <= 0 or (short > 4 * median).sum() < 8 or short.mean() < 3 * median:
        return None
    return float(short.mean())


def _whole_multiples(steps: Floats, median: float) -> Floats | None:
    """Count each step in median steps, unless the stamps are too rough for that."""
    if median <= 0:
        return None
    ratio = steps / median
    multiples = np.rint(ratio)
    odd = (np.abs(ratio - multiples) > 0.25) & (multiples < 4)
    if odd.mean() > _RARE / 20 or np.mean(multiples < 1) > _RARE or (multiples < 0).any():
        return None
    return multiples


def _lasting_jumps(time_s: Floats, step: float, jitter: float, window: int) -> Bools:
    """Find the long steps after which time stays ahead. After rounding or jitter it falls back."""
    long = np.diff(time_s) > step + max(step / 2, 5 * jitter)
    if not long.any():
        return long
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    ahead = time_s - step * np.arange(len(time_s))
    before = maximum_filter1d(ahead, window, mode="nearest", origin=(window - 1) // 2)
    after = minimum_filter1d(ahead, window, mode="nearest", origin=-(window // 2))
    lasting: Bools = after[1:] - before[:-1] > step * (0.25 + 0.01 * window)
    return long & lasting


def _fit(time_s: Floats, breaks: Bools) -> _Fit:
    """Fit one slope to all the stretches between breaks, then count the samples that each lost."""
    rows = np.arange(len(time_s))
    starts = np.flatnonzero(np.append(True, breaks))
    sizes = np.diff(starts, append=len(rows))
    middles = starts + (sizes - 1) / 2
    means_s = np.add.reduceat(time_s, starts) / sizes
    across, along = rows - np.repeat(middles, sizes), time_s - np.repeat(means_s, sizes)
    spread = float(across @ across)
    step = float(across @ along) / spread if spread else 0.0
    if step <= 0:
        raise InputError("the times follow no sample rate; give --time none and --rate")
    noise_s = float(np.std(along - step * across))
    # Rounding errors do not average out as noise does, hence the second term.
    slack = max(4 * noise_s / math.sqrt(spread), (noise_s + step / 100) / int(sizes.max()))
    rate_hz = _roundest_rate(*_step_by_ticks(time_s, breaks) or (step, slack))
    lost = np.diff(means_s) * rate_hz - np.diff(middles)
    limits.check_missing(float(lost.sum()), len(rows), rate_hz)
    shifts = np.append(0, np.cumsum(np.maximum(np.rint(lost), -1))).astype(np.int64)
    index = rows + np.repeat(shifts, sizes)
    residual_s = time_s - index / rate_hz
    return _Fit(rate_hz, index, np.diff(index) > 1, residual_s - residual_s.mean())


def _step_by_ticks(time_s: Floats, breaks: Bools) -> tuple[float, float] | None:
    """Where many rows share a stamp, count the rows of whole ticks. Return a step and its slack.

    The first and last tick of a stretch are only partly there, and would tilt a fitted line.
    """
    ticks = np.flatnonzero(np.diff(time_s))
    whole = ~(breaks[ticks[:-1]] | breaks[ticks[1:]])
    rows = int(np.diff(ticks)[whole].sum())
    spans_s = np.diff(time_s[ticks + 1])[whole]
    if len(ticks) > _FEW_TICKS or rows <= _ROWS_A_TICK * len(spans_s) or spans_s.min() < 0:
        return None
    step = float(spans_s.sum()) / rows
    return step, step * (1 + int(breaks.sum())) / rows


def _roundest_rate(step: float, slack: float) -> float:
    """Return the rate, or the step, with the fewest digits among those that the times allow."""
    for digits in range(1, 12):
        rates = (float(f"{1 / step:.{digits}g}"), 1 / float(f"{step:.{digits}g}"))
        whole = (float(round(1 / step)),) if step < 1 else ()
        for rate_hz in (*whole, *rates):
            if abs(1 / rate_hz - step) <= slack:
                return rate_hz
    return 1 / step


def _wanders(fit: _Fit, window: int) -> bool:
    blocks = len(fit.residual_s) // window
    if not blocks:
        return False
    drift_s = fit.residual_s[: blocks * window].reshape(blocks, window).mean(axis=1)
    return bool(np.abs(drift_s).max() > max(_WANDER_S, window / 4 / fit.rate_hz))


def _interpolating_grid(time_s: Floats, fit: _Fit) -> Grid:
    rows = np.arange(len(time_s))
    advancing = np.append(True, time_s[1:] > np.maximum.accumulate(time_s)[:-1])
    position = np.interp(rows, rows[advancing], time_s[advancing]) * fit.rate_hz
    note = f"the rows are unevenly spaced in time and were interpolated to {fit.rate_hz:.6g} Hz"
    return Grid(fit.rate_hz, position, np.diff(position) > max(3.0, _longest_usual(fit)), (note,))


def _longest_usual(fit: _Fit) -> float:
    """Return, in samples, the longest step that a clock which changes its pace takes often."""
    steps = np.diff(fit.residual_s * fit.rate_hz + fit.index)
    return 1.5 * float(np.percentile(steps[~fit.breaks], 99))


def _describe(fit: _Fit, where: Callable[[int], str]) -> tuple[str, ...]:
    steps = np.diff(fit.index)
    notes = []
    if len(jumps := np.flatnonzero(steps > 1)):
        missing_s = float((steps[jumps] - 1).sum()) / fit.rate_hz
        notes.append(
            f"{len(jumps)} jump(s) in time, the first at {where(int(jumps[0]) + 1)}, "
            f"became gaps of {missing_s:.6g} s in all"
        )
    if len(repeats := np.flatnonzero(steps == 0)):
        notes.append(
            f"{len(repeats)} row(s) repeat the time of the row before, the first at "
            f"{where(int(repeats[0]) + 1)}; the later row of each pair was kept"
        )
    return tuple(notes)

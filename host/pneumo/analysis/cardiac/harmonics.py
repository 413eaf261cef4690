"""A cardiac wave as harmonics of the heart's phase, fitted to one stretch of a few minutes.

Each harmonic has a constant part, a part that follows lung volume and a part that follows flow,
which lets the volume act with a lag. Signal and regressors are high-passed alike, so the fit hears
little of the breathing, while the wave that is subtracted is whole. What it still hears is fitted
too, as harmonics of the breath's phase, and stays in the signal. Where each beat's wave lies, and
so the heart's phase, comes from a `Train`.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import linalg, ndimage

from pneumo.analysis.cardiac.trains import Train, own_sizes
from pneumo.arrays import Floats

BLOCK_S = 2.0
_MOST_HARMONICS, _MODULATED_HARMONICS = 10, 6
_BREATH_HARMONICS = 10
_RIDGE, _BREATH_RIDGE = 1e-4, 1e-2
# A coefficient is believed as far as its power exceeds this many times that of its error.
_EVIDENCE = 2.0
# What is expected of the volume and flow parts, as shares of the constant part's power.
_PRIOR_POWER = (0.3, 0.006)
# A wave's mean is taken over a few beats.
_MEAN_S = 3.0
_LEAST_SIDE_S = 14.0
# A turning point must explain these shares of the power that the fit leaves, and of all power.
_TURN_OF_RESIDUAL, _TURN_OF_TOTAL = 0.15, 0.015
# Power above this multiple of the usual is trusted less.
_LOUD = 3.0


@dataclass(frozen=True, eq=False)
class Stretch:
    """Whole blocks of samples, in single precision.

    `breath_phase` runs from 0 to 1 in each breath, whose height is `depth`. `shows` is 1 where the
    signal can hold a cardiac wave and 0 where it cannot, as in clipping. `weight` says how far to
    learn the wave from each sample.
    """

    values: Floats
    rate_hz: float
    filling: Floats
    breath_phase: Floats
    depth: Floats
    shows: Floats
    weight: Floats


def high_pass(rows: Floats, rate_hz: float, out: Floats | None = None) -> Floats:
    """Take a second difference over 80 ms, which flattens the spectrum of breathing."""
    lag = max(1, round(0.08 * rate_hz))
    slope = rows[..., lag:] - rows[..., :-lag]
    passed = np.empty_like(rows) if out is None else out
    passed[..., :lag] = passed[..., -lag:] = 0
    np.subtract(slope[..., lag:], slope[..., :-lag], out=passed[..., lag:-lag])
    return passed


class Fit:
    """The weighted least-squares fit of one wave to a whole stretch.

    The regressors are rows in pairs, cosine and sine: the heart's harmonics, the first of them
    times volume, the same times flow, and the breath's harmonics. Given `sizes`, each beat's wave
    is scaled by its own, and starts and ends at 0 so that waves of any size join.
    """

    def __init__(self, stretch: Stretch, train: Train, sizes: Floats | None = None) -> None:
        self._stretch, self.train, self._sizes = stretch, train, sizes
        passed = high_pass(stretch.values, stretch.rate_hz)
        self._trust = trust = _calm(passed, stretch) * stretch.weight
        below_half_rate = int(0.48 * stretch.rate_hz * train.length_s)
        plain = 2 * min(max(below_half_rate, 1), _MOST_HARMONICS)
        self._modulated = min(plain, 2 * _MODULATED_HARMONICS)
        self._heart = heart = plain + 2 * self._modulated
        self._x: Floats = np.empty((heart + 2 * _BREATH_HARMONICS, len(passed)), np.float32)
        self._layers: Floats = np.empty((len(train.phase), plain, len(passed)), np.float32)
        for rows, phase in zip(self._layers, train.phase, strict=True):
            _fill_harmonics(rows, phase, 1.0)
        harmonics = self._layers[0]
        if sizes is not None:
            self._layers[:, ::2] -= 1
            harmonics = np.einsum("lhn,ln->hn", self._layers, sizes.astype(np.float32)[train.beat])
        volume = stretch.filling - stretch.filling.mean()
        flow = np.zeros_like(volume)
        flow[1:-1] = (volume[2:] - volume[:-2]) * (stretch.rate_hz / 4)
        self._lungs = volume, flow
        high_pass(harmonics, stretch.rate_hz, out=self._x[:plain])
        self._x[:plain] *= trust
        # A mean that followed the lungs could not be told from breathing, so none is offered.
        swings = harmonics[: self._modulated]
        if sizes is not None:
            self._means = ndimage.uniform_filter1d(swings, round(_MEAN_S * stretch.rate_hz))
            swings = swings - self._means
        for rows, factor in zip(
            self._x[plain:heart].reshape(2, self._modulated, -1), self._lungs, strict=True
        ):
            np.multiply(swings, factor, out=rows)
            high_pass(rows, stretch.rate_hz, out=rows)
            rows *= trust
        _fill_harmonics(self._x[heart:], stretch.breath_phase, trust * stretch.depth)
        self._y = passed * trust
        gram = (self._x @ self._x.T).astype(np.float64)
        # A part that hardly varies, as volume in an apnea, must not get a large coefficient.
        own = gram.diagonal()
        ridge = _BREATH_RIDGE * own
        ridge[:heart] = _RIDGE * (own[:heart] + (own[0] + own[1]) / 2)
        gram.flat[:: len(gram) + 1] += ridge + 1e-16
        self._inverse = _invert(gram)
        self._coefficients = self._inverse @ (self._x @ self._y)
        self._residual = self._y - self._coefficients.astype(np.float32) @ self._x

    def turning_point(self) -> int | None:
        """Return the sample at which the wave changed for good, if two waves fit far better."""
        margin = round(_LEAST_SIDE_S / BLOCK_S)
        pull = np.cumsum(self._pulls[: self._modulated], axis=1)
        if pull.shape[1] <= 2 * margin:
            return None
        blocks = self._x[: self._modulated].reshape(*pull.shape, -1)
        energy = np.cumsum(np.vecdot(blocks, blocks), axis=1)
        before, whole = energy[:, margin:-margin], energy[:, -1:]
        spread = before * (whole - before) / (whole + 1e-30) + 0.01 * whole + 1e-30
        gain = (pull[:, margin:-margin] ** 2 / spread).sum(axis=0)
        total, left = self._y @ self._y, self._residual @ self._residual
        if gain.max() <= max(_TURN_OF_RESIDUAL * left, _TURN_OF_TOTAL * total):
            return None
        return (margin + int(gain.argmax()) + 1) * round(BLOCK_S * self._stretch.rate_hz)

    @property
    def sizes(self) -> Floats:
        """Each beat's own size, as the signal shows it."""
        return self._resized[0]

    @property
    def left(self) -> float:
        """The power of the high-passed signal that is left when each beat has its own size."""
        return self._resized[1]

    @cached_property
    def _resized(self) -> tuple[Floats, float]:
        before = np.ones(len(self.train.rested)) if self._sizes is None else self._sizes
        heard = high_pass(self._waves, self._stretch.rate_hz) * self._trust
        return own_sizes(self.train, before, heard, self._residual)

    def even_wave(self) -> Floats:
        """Return the wave of a fit without `sizes`, with all beats equally large."""
        return np.asarray(self._waves[0] * self._stretch.shows)

    def wave(self) -> Floats:
        """Return the wave about its mean, with each beat at its own size."""
        shows, gains = self._stretch.shows, self.sizes.astype(np.float32)[self.train.beat]
        if self._sizes is None:
            # These waves do not meet at 0, so a sudden change of size would leave a step.
            smooth = ndimage.uniform_filter1d(gains[0], round(0.2 * self._stretch.rate_hz))
            return np.asarray(smooth * self.even_wave())
        means = self._parts[1:, : self._modulated] @ self._means
        wave = (gains * self._waves).sum(axis=0) - (means * self._lungs).sum(axis=0)
        return np.asarray((wave - np.average(wave, weights=shows)) * shows)

    @cached_property
    def _parts(self) -> Floats:
        """The coefficients of the constant part, and of those that follow volume and flow."""
        believed, plain = self._believed(), self._layers.shape[1]
        parts: Floats = np.zeros((3, plain), np.float32)
        parts[0], parts[1:, : self._modulated] = believed[:plain], believed[plain:].reshape(2, -1)
        return parts

    @cached_property
    def _waves(self) -> Floats:
        """Each layer's waves at size 1."""
        constant, by_volume, by_flow = (self._parts @ self._layers).swapaxes(0, 1)
        volume, flow = self._lungs
        return np.asarray(constant + by_volume * volume + by_flow * flow)

    @cached_property
    def _pulls(self) -> Floats:
        """Each regressor's sum of products with the residual, in each block."""
        size = round(BLOCK_S * self._stretch.rate_hz)
        blocks = self._x.reshape(len(self._x), -1, size).transpose(1, 0, 2)
        return np.asarray((blocks @ self._residual.reshape(-1, size, 1))[..., 0].T)

    def _believed(self) -> Floats:
        """Shrink the coefficients towards 0 by how little they stand out of their errors.

        The errors come from the scatter between blocks, because the noise is far from white. All
        are judged together, because sidebands and overlapping waves tie one to another.
        """
        # Neighbouring blocks share their errors, so they are pooled before they are squared.
        pooled = _smooth(self._pulls, 1.5) * np.sqrt(3 * np.sqrt(np.pi))
        found, errors = self._coefficients[: self._heart], self._inverse[: self._heart] @ pooled
        covariance = errors @ errors.T
        # Few blocks cannot show the errors of many coefficients, so those of white noise are added.
        white = self._inverse[: self._heart, : self._heart] * np.mean(self._residual**2)
        covariance += self._heart / pooled.shape[1] * white
        excess = found**2 - _EVIDENCE * covariance.diagonal()
        power = np.maximum((excess[::2] + excess[1::2]) / 2, 0).repeat(2)
        power[self._layers.shape[1] :] += np.outer(_PRIOR_POWER, power[: self._modulated]).ravel()
        return np.asarray(power * np.linalg.solve(covariance + np.diag(power + 1e-30), found))


def _invert(gram: Floats) -> Floats:
    """Invert by Cholesky's factors, in a third of the time that a general matrix takes."""
    factor, failed = linalg.lapack.dpotrf(gram)
    if failed:
        return np.asarray(np.linalg.inv(gram), np.float64)
    root = linalg.lapack.dtrtri(factor)[0]
    return np.asarray(root @ root.T)


def _fill_harmonics(rows: Floats, phase: Floats, size: Floats | float) -> None:
    """Write the cosine and sine of each multiple of the phase, by Chebyshev's recurrence."""
    pairs = rows.reshape(-1, 2, len(phase))
    angle = (2 * np.pi * phase).astype(np.float32)
    cosine = np.cos(angle)
    pairs[0, 0], pairs[0, 1] = size * cosine, size * np.sin(angle)
    cosine *= 2
    for index in range(1, len(pairs)):
        np.multiply(pairs[index - 1], cosine, out=pairs[index])
        if index == 1:
            pairs[1, 0] -= size
        else:
            pairs[index] -= pairs[index - 2]


def _calm(passed: Floats, stretch: Stretch) -> Floats:
    """Return 1, or less at moments that are far louder than the rest, as in movement."""
    loudness = ndimage.uniform_filter1d(passed**2, round(1.5 * stretch.rate_hz))
    heard = np.sort(loudness[stretch.weight > 0][::8])
    usual = _LOUD * heard[len(heard) // 2] + 1e-20
    return np.asarray(usual / np.maximum(loudness, usual))


@lru_cache(maxsize=16)
def _window(blocks: int, sigma: float) -> Floats:
    distance = np.subtract.outer(np.arange(blocks), np.arange(blocks)) / sigma
    bell = np.exp(-np.minimum(distance**2 / 2, 30)) / (np.sqrt(2 * np.pi) * sigma)
    return np.asarray(bell, np.float32)


def _smooth(rows: Floats, sigma: float) -> Floats:
    return np.ascontiguousarray(rows) @ _window(rows.shape[1], sigma)

"""A cardiac wave as harmonics of the heart's phase, fitted to one stretch of a few minutes.

Each harmonic has a constant part, a part that follows lung volume and a part that follows flow,
which lets the volume act with a lag. Signal and regressors are high-passed alike, so the fit hears
little of the breathing, while the wave that is subtracted is whole. What it still hears is fitted
too, as harmonics of the breath's phase, and stays in the signal.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, ndimage

from pneumo.arrays import Floats

Phasors = NDArray[np.complex128]

BLOCK_S = 2.0
_MODULATED_HARMONICS = 6
_BREATH_HARMONICS = 10
_RIDGE, _BREATH_RIDGE = 1e-4, 1e-2
# A coefficient is believed as far as its power exceeds this many times that of its error.
_EVIDENCE = 2.0
# What is expected of the volume and flow parts, as shares of the constant part's power.
_PRIOR_POWER = np.array([0.0, 0.3, 0.006])
_LEAST_SIDE_S = 14.0
# A turning point must explain these shares of the power that the fit leaves, and of all power.
_TURN_OF_RESIDUAL, _TURN_OF_TOTAL = 0.15, 0.015
# Power above this multiple of the usual is trusted less.
_LOUD = 3.0


@dataclass(frozen=True, eq=False)
class Stretch:
    """Whole blocks of samples, in single precision.

    `phase` runs from 0 to 1 in each beat, and `breath_phase` in each breath, whose height is
    `depth`. `shows` is 1 where the signal can hold a cardiac wave and 0 where it cannot, as in
    clipping. `weight` says how far to learn the wave from each sample.
    """

    values: Floats
    rate_hz: float
    phase: Floats
    filling: Floats
    breath_phase: Floats
    depth: Floats
    shows: Floats
    weight: Floats
    harmonics: int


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
    times volume, the same times flow, and the breath's harmonics.
    """

    def __init__(self, stretch: Stretch) -> None:
        self._stretch = stretch
        passed = high_pass(stretch.values, stretch.rate_hz)
        trust = _calm(passed, stretch) * stretch.weight
        plain, self._modulated = (
            2 * count for count in (stretch.harmonics, min(stretch.harmonics, _MODULATED_HARMONICS))
        )
        self._heart = heart = plain + 2 * self._modulated
        self._x: Floats = np.empty((heart + 2 * _BREATH_HARMONICS, len(passed)), np.float32)
        self._harmonics: Floats = np.empty((plain, len(passed)), np.float32)
        _fill_harmonics(self._harmonics, stretch.phase, 1.0)
        volume = stretch.filling - stretch.filling.mean()
        flow = np.zeros_like(volume)
        flow[1:-1] = (volume[2:] - volume[:-2]) * (stretch.rate_hz / 4)
        self._lungs = volume, flow
        high_pass(self._harmonics, stretch.rate_hz, out=self._x[:plain])
        self._x[:plain] *= trust
        for rows, factor in zip(
            self._x[plain:heart].reshape(2, self._modulated, -1), self._lungs, strict=True
        ):
            np.multiply(self._harmonics[: self._modulated], factor, out=rows)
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

    def unexplained(self) -> float:
        """Return the share of the high-passed signal's power that the fit leaves."""
        return float(self._residual @ self._residual / (self._y @ self._y + 1e-30))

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

    def wave(self) -> Floats:
        believed = self._believed().astype(np.complex64).view(np.float32)
        plain = len(self._harmonics)
        parts = np.zeros((3, plain), np.float32)
        parts[0], parts[1:, : self._modulated] = believed[:plain], believed[plain:].reshape(2, -1)
        constant, by_volume, by_flow = parts @ self._harmonics
        volume, flow = self._lungs
        return np.asarray((constant + by_volume * volume + by_flow * flow) * self._stretch.shows)

    @cached_property
    def _pulls(self) -> Floats:
        """Each regressor's sum of products with the residual, in each block."""
        size = round(BLOCK_S * self._stretch.rate_hz)
        blocks = self._x.reshape(len(self._x), -1, size).transpose(1, 0, 2)
        return np.asarray((blocks @ self._residual.reshape(-1, size, 1))[..., 0].T)

    def _believed(self) -> Phasors:
        """Shrink the coefficients towards 0 by how little they stand out of their errors.

        The errors come from the scatter between blocks, because the noise is far from white. The
        three parts of a harmonic are judged together, because they share sidebands.
        """
        # Neighbouring blocks share their errors, so they are pooled before they are squared.
        pooled = _smooth(self._pulls, 1.5) * np.sqrt(3 * np.sqrt(np.pi))
        found = _as_phasors(self._coefficients[: self._heart])
        errors = _as_phasors(self._inverse[: self._heart] @ pooled)
        power = np.maximum(np.abs(found) ** 2 - _EVIDENCE * (np.abs(errors) ** 2).sum(axis=1), 0)
        believed = power / (np.abs(found) ** 2 + 1e-30) * found
        harmonics = self._stretch.harmonics
        count = (len(found) - harmonics) // 2
        parts = np.arange(count)[:, None] + np.array([0, harmonics, harmonics + count], np.int64)
        prior = power[parts] + power[:count, None] * _PRIOR_POWER
        covariance = errors[parts] @ errors[parts].conj().transpose(0, 2, 1)
        total = covariance + (prior[..., None] + 1e-30) * np.eye(3)
        believed[parts] = prior * np.linalg.solve(total, found[parts][..., None])[..., 0]
        return np.asarray(believed)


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


def _as_phasors(rows: Floats) -> Phasors:
    return np.asarray(rows[::2] + 1j * rows[1::2], dtype=np.complex128)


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

"""The data that a fit learns from, and the error of a fit on data that it did not see."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass

import numpy as np

from pneumo.analysis.breaths import find_breaths
from pneumo.arrays import Bools, Floats, Ints
from pneumo.calibration.filter_bank import run_bank
from pneumo.calibration.model import Bank, HeldOutError, SeriesGain
from pneumo.calibration.posture_stretches import (
    Breathing,
    pair_breaths,
    samples_at,
    tidal_volumes,
    whole_breaths,
)
from pneumo.calibration.reference.spirometer import Reference
from pneumo.calibration.volumes.conversion import convert

FOLDS = 5


@dataclass(frozen=True, eq=False)
class Training(Breathing):
    """A sensor's breathing beside the reference."""

    reference: Reference

    def whole_breaths(self) -> Bools:
        """Mark the reference's breaths that are usable from onset to end."""
        whole = whole_breaths(self.reference.breaths, self.usable, self.rate_hz)
        return whole & (self.reference.tidal_volume_l > 0)

    def folds(self) -> Ints:
        """Number the usable samples by consecutive blocks, as neighbours are nearly copies."""
        place = np.cumsum(self.usable) - 1
        return np.where(self.usable, place * FOLDS // max(1, int(self.usable.sum())), -1)

    def estimate(self, bank: Bank, series: Sequence[SeriesGain] = ()) -> tuple[Floats, Floats]:
        """Return estimated flow, and the estimated volume of each of the reference's breaths."""
        flow = np.full(len(self.usable), np.nan)
        heights = np.full(len(self.reference.breaths), np.nan)
        for stretch in self.used_stretches():
            signals = stretch.of(self.signals)
            volume, flow[stretch.samples] = convert(bank, series, signals, self.rate_hz)
            found = find_breaths(volume, self.rate_hz)
            peaks_s = found.peak_s + stretch.start / self.rate_hz
            own, true = pair_breaths(peaks_s, self.reference.breaths)
            heights[true] = tidal_volumes(volume, self.rate_hz, found)[own]
        return flow, heights

    def flow(self, bank: Bank) -> Floats:
        """Return estimated flow alone, which spares the search for breaths."""
        flow = np.full(len(self.usable), np.nan)
        for stretch in self.used_stretches():
            flow[stretch.samples] = run_bank(bank, stretch.of(self.signals), self.rate_hz)[1]
        return flow

    def shortfall(self, bank: Bank) -> float | None:
        """Return the factor that makes the bank's median breath as large as the reference's."""
        ratios = self._ratios(bank)
        return float(np.median(ratios)) if len(ratios) else None

    def scatter(self, bank: Bank) -> float:
        """Return the mean relative error of tidal volumes that no such factor can mend."""
        ratios = self._ratios(bank)
        return float(np.abs(np.median(ratios) / ratios - 1).mean()) if len(ratios) else math.inf

    def _ratios(self, bank: Bank) -> Floats:
        heights = self.estimate(bank)[1]
        chosen = self.whole_breaths() & (heights > 0)
        return self.reference.tidal_volume_l[chosen] / heights[chosen]


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Each sample's flow and each breath's volume from a fit that left it out, and the truth."""

    flow: Floats
    true_flow: Floats
    volume_l: Floats
    true_volume_l: Floats

    @classmethod
    def joined(cls, parts: Iterable["HeldOut"]) -> "HeldOut":
        return cls(*map(np.concatenate, zip(*map(astuple, parts), strict=True)))

    def error(self) -> HeldOutError:
        r2 = 1 - np.mean((self.flow - self.true_flow) ** 2) / (np.var(self.true_flow) + 1e-300)
        errors = np.abs(self.volume_l / self.true_volume_l - 1)
        return HeldOutError(
            float(r2), 100 * float(errors.mean()) if len(errors) else None, len(errors)
        )

    def depths(self) -> Floats:
        """Return a row of estimated and a row of true volumes, each as shares of their mean."""
        both = np.array([self.volume_l, self.true_volume_l])
        return np.asarray(both / both.mean(axis=1, keepdims=True)) if both.size else both


Fitter = Callable[[Training], tuple[Bank, tuple[SeriesGain, ...]]]


def cross_validate(training: Training, fit: Fitter, folds: Ints | None = None) -> HeldOut:
    """Fit without each fold in turn, and convert that fold as `apply` would."""
    folds = training.folds() if folds is None else folds
    reference = training.reference
    breath_folds = folds[samples_at(reference.breaths.peak_s, training.rate_hz, len(folds))]
    parts = []
    for fold in range(FOLDS):
        flow, heights = training.estimate(*fit(training.only(folds != fold)))
        samples = training.usable & (folds == fold)
        breaths = training.whole_breaths() & (breath_folds == fold) & ~np.isnan(heights)
        volumes_l = heights[breaths], reference.tidal_volume_l[breaths]
        parts.append(HeldOut(flow[samples], reference.flow[samples], *volumes_l))
    return HeldOut.joined(parts)

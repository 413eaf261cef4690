"""The weighted sum of two belts."""

from pneumo_shared.calibration import WEIGHT_SHIFT


def weighted_sum(thorax: int, abdomen: int, first: int, second: int) -> int:
    """Mix two signed 24-bit samples by two weights. These add up to 64, so no step passes 2^29."""
    return (first * thorax + second * abdomen) >> WEIGHT_SHIFT

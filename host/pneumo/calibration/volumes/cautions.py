"""Signs that a calibration does not hold for the recording it is applied to."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

import numpy as np

from pneumo.arrays import Floats
from pneumo.calibration.model import ANY_POSTURE, Calibration, PostureFit, SensorFit
from pneumo.calibration.posture_stretches import Stretch, level_and_swing
from pneumo.errors import InputError
from pneumo.recording import Channel

# Młyńczak's coefficients held for one to three days, and had moved after two months.
_OLD_DAYS = 7
_NOTABLE_S = 10.0
# Belts are judged early in the recording, before drift can pass for a new fit.
_JUDGED_S = 300.0
_BALANCE_CHANGE = math.log(1.4)
_LEVEL_CHANGE_SWINGS = 5.0
# A resting level cannot move by this many breaths unless the belt does.
_DRIFT_SWINGS = 3.0
_DRIFT_S = 30.0
LARGEST_BREATH_L = 6.0
_SPELLINGS = {"ω": "ohm", "ohms": "ohm", "μh": "uh", "μv": "uv", "a.u.": "", "au": ""}


def same_unit(first: str, second: str) -> bool:
    """Tell whether two units agree, taking one that is not stated to agree with any."""
    folded = (unit.strip().casefold() for unit in (first, second))
    units = {_SPELLINGS.get(unit, unit) for unit in folded}
    return len(units - {""}) <= 1


def refuse_other_units(calibration: Calibration, channels: Mapping[str, Channel]) -> None:
    for role, channel in channels.items():
        unit = calibration.channels[role].unit
        if not same_unit(unit, channel.unit):
            raise InputError(
                f"the calibration is for {role} in {unit}, but the recording has it in "
                f"{channel.unit}; calibrate with the recorder that made the recording"
            )


def about_age(calibration: Calibration, recorded: datetime | None) -> Iterator[str]:
    # Most recorders state no time zone, and hours do not matter here.
    days = ((recorded or datetime.now()).date() - calibration.date.date()).days
    if abs(days) > _OLD_DAYS:
        age = f"{days} days old" if days > 0 else f"{-days} days newer than the recording"
        yield (
            f"the calibration of {calibration.date:%Y-%m-%d} is {age}; "
            "volumes may be off by 10 % or more"
        )


def about_postures(
    sensor: SensorFit, stretches: Sequence[Stretch], rate_hz: float
) -> Iterator[str]:
    covered = [posture for posture in sensor.postures if posture != ANY_POSTURE]
    uncovered: Counter[str] = Counter()
    for stretch in stretches:
        if sensor.entry_for(stretch.posture) == ANY_POSTURE:
            uncovered[stretch.posture] += len(stretch)
    notable = {word: n / rate_hz for word, n in uncovered.items() if n / rate_hz >= _NOTABLE_S}
    if not covered:
        if len(words := [word for word in notable if word]) > 1:
            yield (
                "the calibration does not cover postures one by one, and the recording has "
                f"{', '.join(words)}; volumes depend on posture"
            )
        return
    for posture, duration_s in notable.items():
        if posture:
            yield (
                f"the calibration does not cover the posture {posture} ({duration_s:.0f} s), only "
                f"{', '.join(covered)}; its general fit is used there"
            )
        elif len(covered) > 1:
            yield (
                f"the posture is unknown for {duration_s:.0f} s; the calibration's general fit is "
                f"used there, not those for {', '.join(covered)}"
            )


def about_size(volume_l: Floats, rate_hz: float) -> Iterator[str]:
    """Notice a signal in another unit than the calibration's, where neither states one."""
    judged = volume_l[: round(_JUDGED_S * rate_hz)]
    if np.isfinite(judged).any():
        swing_l = level_and_swing(judged, rate_hz)[1]
        if swing_l > LARGEST_BREATH_L:
            yield (
                f"the calibration gives breaths of {swing_l:.0f} L, which nobody takes; was it "
                "made with another recorder, gain or unit?"
            )


def about_belts(
    sensor: SensorFit, signals: Mapping[str, Floats], stretches: Sequence[Stretch], rate_hz: float
) -> Iterator[str]:
    """Compare the first long stretch in a calibrated posture with how the belts looked then."""
    long = [stretch for stretch in stretches if len(stretch) >= 2 * _NOTABLE_S * rate_hz]
    alike = [stretch for stretch in long if sensor.entry_for(stretch.posture) != ANY_POSTURE]
    for stretch in alike or (long if len(sensor.postures) <= 2 else []):
        judged = {r: x[: round(_JUDGED_S * rate_hz)] for r, x in stretch.of(signals).items()}
        if all(np.isfinite(x).sum() >= _NOTABLE_S * rate_hz for x in judged.values()):
            looks = {role: level_and_swing(x, rate_hz) for role, x in judged.items()}
            yield from _changes(sensor.postures[sensor.entry_for(stretch.posture)], looks)
            return


def about_drift(
    signals: Mapping[str, Floats], stretches: Sequence[Stretch], rate_hz: float
) -> Iterator[str]:
    """Notice a belt whose level moves far within one posture: it is slipping or slackening."""
    size, stride = round(_DRIFT_S * rate_hz), max(1, int(rate_hz / 5))
    for role, values in signals.items():
        for stretch in stretches:
            own = values[stretch.samples]
            windows = own[: len(own) // size * size].reshape(-1, size)[:, ::stride]
            whole = np.flatnonzero(np.isfinite(windows).all(axis=1))
            if len(whole) < 2:
                continue
            low, high = np.percentile(windows[whole], [5, 95], axis=1)
            # Deeper breathing moves one of the two; a slipping belt moves both.
            moved = np.minimum(np.abs(low - low[0]), np.abs(high - high[0]))
            breaths = moved / (np.min(high[:3] - low[:3]) or np.inf)
            if breaths.max() > _DRIFT_SWINGS:
                first = whole[np.argmax(breaths > _DRIFT_SWINGS)]
                at_s = stretch.start / rate_hz + _DRIFT_S * first
                yield (
                    f"the level of the {role} belt drifts by {breaths.max():.0f} times a breath, "
                    f"from about {at_s:.0f} s; if the belt slipped, volumes from then on are wrong"
                )
                break


def _changes(fit: PostureFit, looks: Mapping[str, tuple[float, float]]) -> Iterator[str]:
    levels = {role: level for role, (level, _) in looks.items()}
    swings = {role: swing for role, (_, swing) in looks.items()}
    if still := [role for role in swings if min(swings[role], fit.swings[role]) <= 0]:
        yield f"the {still[0]} belt does not move, so calibrated volumes are wrong"
        return
    growth = {role: math.log(swings[role] / fit.swings[role]) for role in swings}
    most, least = max(growth, key=growth.__getitem__), min(growth, key=growth.__getitem__)
    moved = {
        role: abs(levels[role] - fit.levels[role]) / max(fit.swings[role], swings[role])
        for role in levels
    }
    furthest = max(moved, key=moved.__getitem__)
    if _look_swapped(fit, levels, swings):
        yield "the belts look swapped since the calibration: each resembles what the other was"
    elif growth[most] - growth[least] > _BALANCE_CHANGE:
        yield (
            f"a belt looks retightened or moved since the calibration: {most} swings "
            f"{math.exp(growth[most] - growth[least]):.1f} times as much against {least} as it did"
        )
    elif moved[furthest] > _LEVEL_CHANGE_SWINGS:
        yield (
            f"the {furthest} belt looks retightened or moved since the calibration: its level "
            f"has shifted by {moved[furthest]:.0f} times a breath"
        )


def _look_swapped(
    fit: PostureFit, levels: Mapping[str, float], swings: Mapping[str, float]
) -> bool:
    """Tell whether the belts' difference in level, or failing that in swing, has turned round."""
    if not {"thorax", "abdomen"} <= set(levels):
        return False

    def turned(then: float, now: float, least: float) -> bool:
        return abs(then - now) > least and abs(then + now) < abs(then - now) / 4

    then, now = (x["thorax"] - x["abdomen"] for x in (fit.levels, levels))
    least = _LEVEL_CHANGE_SWINGS * max(*fit.swings.values(), *swings.values())
    if abs(then) > least and abs(then - now) < abs(then) / 4:
        return False
    balances = (math.log(x["thorax"] / x["abdomen"]) for x in (fit.swings, swings))
    return turned(then, now, least) or turned(next(balances), next(balances), _BALANCE_CHANGE)

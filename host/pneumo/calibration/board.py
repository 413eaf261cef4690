"""The fixed-point form of a calibration, which a board loads as /calibration.json."""

from collections.abc import Mapping
from typing import Any

from pneumo.calibration.model import ANY_POSTURE, Calibration, SensorFit
from pneumo.calibration.volumes.cautions import same_unit
from pneumo.errors import InputError
from pneumo.plog.scales import units_per_code
from pneumo_shared import calibration as rules
from pneumo_shared.detector import DETECTOR_VERSION
from pneumo_shared.postures import POSTURES
from pneumo_shared.streams import BELTS

# For each sensor: the board's channel, the unit of its logs, and the chips that record it.
_ON_BOARD = {
    "ip": ("ip", "ohm", ("max30001", "ad5933")),
    "belts": ("sum", "uH", ("ldc1612", "oscillator")),
}
# Rounding a gain of fewer steps than this would cost over 1 %.
_LEAST_GAIN = 50
_CHEST_L_OHM = (0.05, 5.0)


def to_device(
    calibration: Calibration, config: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """Return the board's calibration for a resolved config, and what to warn of.

    The board applies one plain gain a posture, and no filter bank. Raises InputError if none of
    the calibration suits the board.
    """
    document: dict[str, Any] = {
        "version": rules.CALIBRATION_VERSION,
        "gains": {},
        "detector": DETECTOR_VERSION,
    }
    problems = []
    for name, sensor in calibration.sensors.items():
        try:
            _refuse_unsuited(calibration, name, config)
            weights, units_a_code = _code_weights(calibration, sensor, config)
            if calibration.litres:
                # With a MAX30001's beats the board takes the cardiac wave out, and reads what the
                # host does. The share was measured with the wave left in.
                cleaned = name == "ip" and "max30001" in config["sensors"]
                share = 1.0 if cleaned else sensor.board_share
                document["gains"][_ON_BOARD[name][0]] = _gains(sensor, units_a_code / share)
            if name == "belts":
                document["weights"] = weights
        except InputError as error:
            problems.append(str(error))
    if len(problems) == len(calibration.sensors):
        raise InputError(f"the calibration does not suit the board: {'; '.join(problems)}")
    rules.validate(document)
    warnings = [f"part of the calibration is left out: {problem}" for problem in problems]
    if 0 in (weights := document.get("weights", [])):
        warnings.append(
            f"the {BELTS[weights.index(0)]} belt has no weight in the board's sum, so the board's "
            "volumes will be less accurate than the calibration says"
        )
    if "ip" in document["gains"] and not calibration.channels["ip"].unit:
        warnings.append("the calibration's ip has no stated unit, and is taken as ohms")
    return document, warnings


def _refuse_unsuited(calibration: Calibration, name: str, config: Mapping[str, Any]) -> None:
    _, unit, chips = _ON_BOARD[name]
    roles = calibration.sensors[name].roles
    if not any(chip in config["sensors"] for chip in chips):
        raise InputError(f"it is for {name}, and the config has no {' or '.join(chips)}")
    if name == "belts" and set(roles) != set(BELTS):
        raise InputError(f"it is for {' and '.join(roles)}, and the board sums thorax and abdomen")
    for role in roles:
        own = calibration.channels[role].unit
        if not same_unit(own, unit) or not (own or _may_be_ohms(calibration, name)):
            raise InputError(
                f"its {role} is in {own or 'no stated unit'}, and the board's in {unit}; "
                "calibrate from a log of the board"
            )


def _may_be_ohms(calibration: Calibration, name: str) -> bool:
    """Tell whether impedance with no stated unit has the gain that a chest has in ohms."""
    gain = calibration.sensors[name].postures[ANY_POSTURE].plain_gain
    return name == "ip" and _CHEST_L_OHM[0] <= (gain or 0) <= _CHEST_L_OHM[1]


def _code_weights(
    calibration: Calibration, sensor: SensorFit, config: Mapping[str, Any]
) -> tuple[list[int], float]:
    """Return the belts' whole weights, and the units of the weighted sum in one code of it."""
    if "ip" not in sensor.weights and min(calibration.channels[r].level for r in BELTS) <= 0:
        raise InputError("its belts have lost their level, which a log of the board keeps")
    sizes = {
        role: weight * units_per_code(config, role, calibration.channels[role].level)
        for role, weight in sensor.weights.items()
    }
    total = sum(sizes.values())
    if not total > 0 or min(sizes.values()) < 0:
        raise InputError("its weights are not all positive")
    thorax = round(rules.WEIGHT_TOTAL * sizes.get("thorax", 0) / total)
    return [thorax, rules.WEIGHT_TOTAL - thorax], total


def _gains(sensor: SensorFit, units_a_code: float) -> list[int]:
    gains = []
    for posture in POSTURES:
        gain = sensor.postures[sensor.entry_for(posture)].plain_gain
        gain = gain or sensor.postures[ANY_POSTURE].plain_gain
        if not gain or gain < 0:
            raise InputError(
                f"its {' and '.join(sensor.roles)} did not rise with lung volume, as the board's do"
            )
        ml_a_code = 1000 * gain * units_a_code
        fixed = round(min(ml_a_code * 2**rules.GAIN_SHIFT, rules.GAIN_LIMIT))
        if not _LEAST_GAIN <= fixed < rules.GAIN_LIMIT:
            raise InputError(f"its gain of {ml_a_code:.3g} ml a code is out of range")
        gains.append(fixed)
    return gains

"""Sensors keep a driver running through faults, and hand on its samples a tick at a time."""

from micropython import const

from pneumo_fw.sensors.buses import Buses

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from pneumo_fw.sensors.base import Sensor


def build(config: "dict[str, Any]", hand_over: "Callable[[], None]") -> "list[Sensor]":
    """Make the configured sensors. Only their modules are loaded, which saves heap."""
    buses = Buses(config)
    sensors = []
    for name in sorted(config["sensors"]):
        module = __import__("pneumo_fw.sensors." + name, None, None, ("SENSOR",))
        sensors.append(module.SENSOR(buses, config["sensors"][name]))
        sensors[-1].hand_over = hand_over
    return sensors

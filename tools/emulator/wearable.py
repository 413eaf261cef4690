"""Put together a Pico, its sensors on a synthetic subject, and the firmware."""

import io
import json
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pneumo.board.compiling import compile_library
from pneumo.board.firmware import firmware_sources
from pneumo.sim.runtime.sensors import Sensors
from pneumo.sim.setup import Setup, board_config
from pneumo.sim.staging import stage_sensors
from pneumo.synthetic import default_subject, synthesize
from pneumo_shared.boards import BOARDS, wiring
from tools.emulator.buses import I2cBus, PioWindows, SpiBus
from tools.emulator.pico import Pico, board_of

_PROFILE = BOARDS["pico"]
_SOURCE_MINUTES = 2.0
_ROLES = ["ip", "ecg", "thorax", "abdomen", "accel"]


def compiled_firmware() -> dict[str, bytes]:
    """Return the firmware's files, with all but boot.py and main.py compiled for the Pico."""
    return compile_library(firmware_sources(), _PROFILE["arch"])


class Wearable(Pico):
    """A Pico wired by its profile to `sensors`, which play `source` over and over.

    With `firmware` comes a config for those sensors and `settings`; without it the flash is empty.
    The supply is a battery at 3.9 V.
    """

    def __init__(
        self,
        uf2: Path,
        sensors: Sequence[str],
        firmware: Mapping[str, bytes] | None,
        **settings: Any,
    ) -> None:
        subject = default_subject(_SOURCE_MINUTES)
        self.source = synthesize(subject, 32.0, roles=_ROLES, ecg_rate_hz=128.0).recording
        setup = Setup(sensors=sensors, board=board_of(uf2), config=settings)
        config = board_config(setup, self.source)
        config["note"] = "emulated Pico playing a synthetic subject"
        files = {**firmware, "config.json": json.dumps(config).encode()} if firmware else {}
        super().__init__(uf2, files)
        self.rp2040.adc.channel_values[3] = round(3.9 / 3 / 3.3 * 4095)
        self._wire(self._fit_chips(config), wiring(config))

    @property
    def now_ns(self) -> int:
        """The time, as the chip models ask for it."""
        return int(self.clock.nanos)

    def _fit_chips(self, config: dict[str, Any]) -> dict[str, Any]:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            plan = stage_sensors(self.source, config["sensors"], folder, repeat=True)
            sensors = Sensors(plan, self, lambda track: io.BytesIO((folder / track).read_bytes()))
        sensors.timeline.zero_ns = 0
        return sensors.chips

    def _wire(self, chips: dict[str, Any], pins: dict[str, int]) -> None:
        if "max30001" in chips:
            SpiBus(self, _PROFILE["spi"], pins["max30001_cs"], chips["max30001"])
        I2cBus(self, _PROFILE["i2c"], [chip for chip in chips.values() if hasattr(chip, "address")])
        for unit, belt in enumerate(("thorax", "abdomen")):
            if belt in chips:
                PioWindows(self, unit, chips[belt])

"""How numbers, times and kinds of event are put to a reader."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from pneumo.report.page.charts import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY
from pneumo.report.page.markup import UNKNOWN


class Kind(NamedTuple):
    name: str
    colour: str


APNEAS = {
    "apnea_central": Kind("Central apnea", BLUE),
    "apnea_obstructive": Kind("Obstructive apnea", RED),
    "apnea_mixed": Kind("Mixed apnea", PURPLE),
    "apnea": Kind("Apnea", RED),
}
FINDINGS = {
    **APNEAS,
    "hypopnea": Kind("Hypopnea", ORANGE),
    "periodic_breathing": Kind("Periodic breathing", GREEN),
    "low_ventilation": Kind("Low ventilation", SKY),
    "paradox": Kind("Paradoxical", INK),
}
VIRTUAL_BOARD = "From the virtual board: the firmware ran against chip models, not hardware."
GUESSED_TIME = (
    "The file gave no unit of time, so it was guessed. If the length of the recording is wrong, so "
    "is every rate: read the original file with --time-unit or --rate."
)
_FAULTS = {"motion": "Movement", "clipped": "Clipping", "lead_off": "Lead-off"}
_SIGNALS = {
    "ip": "chest impedance",
    "belts": "the belts' sum",
    "thorax": "the ribcage belt",
    "abdomen": "the abdominal belt",
    "flow": "airflow",
    "thermistor": "the thermistor",
    "volume": "spirometer volume",
}


def words(key: str) -> str:
    return key.replace("_", " ")


def kind(key: str) -> Kind:
    return FINDINGS.get(key) or Kind(_FAULTS.get(key, words(key).capitalize()), GREY)


def signal_name(role: str) -> str:
    return _SIGNALS.get(role, words(role))


def number(value: float | None, decimals: int = 0, unit: str = "") -> str:
    if value is None or not math.isfinite(value):
        return UNKNOWN
    return f"{value:z,.{decimals}f} {unit}".rstrip()


def significant(value: float | None) -> str:
    """Three figures, for a value whose scale is the sensor's own."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    return number(value) if 100 <= abs(value) < 1e9 else f"{value:#.3g}"


def percent(share: float | None) -> str:
    """A share that is neither all nor nothing never rounds to either."""
    if share is None:
        return UNKNOWN
    if 0 < share < 0.01 or 0.99 < share < 1:
        return number(100 * min(max(share, 0.001), 0.999), 1, "%")
    return number(100 * share, 0, "%")


def duration(seconds: float | None) -> str:
    if seconds is None:
        return UNKNOWN
    if seconds < 0.95:
        return f"{seconds:.2g} s"
    if round(seconds) < 100:
        return f"{seconds:.0f} s"
    if round(seconds) < 600:
        parts = zip(divmod(round(seconds), 60), ("min", "s"), strict=True)
    else:
        parts = zip(divmod(round(seconds / 60), 60), ("h", "min"), strict=True)
    return " ".join(f"{value} {unit}" for value, unit in parts if value)


def clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[str]) -> str:
    *most, last = items
    return f"{', '.join(most)} and {last}" if most else last


def with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def printable(text: str) -> str:
    """Keep the control characters of a file's name or content away from the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)

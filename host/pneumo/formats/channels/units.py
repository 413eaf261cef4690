"""Units as people write them, and their conversion to those that analysis expects."""

import re
import unicodedata

SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "usec", "micros", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86_400.0),
}
_FLOW = {
    **dict.fromkeys(("l/s", "lps"), 1.0),
    **dict.fromkeys(("l/min", "l/m", "lpm", "slm", "slpm"), 1 / 60),
    "ml/s": 1e-3,
    "ml/min": 1e-3 / 60,
}
# LabChart calls the integral of L/s "L/s.s".
_VOLUME = {"l": 1.0, "l/s.s": 1.0, "ml": 1e-3, "cc": 1e-3}
_ACCELERATION = {"g": 1.0, "mg": 1e-3, **dict.fromkeys(("m/s2", "m/s/s"), 1 / 9.80665)}
_IMPEDANCE = {"ohm": 1.0, "kohm": 1e3, "mohm": 1e-3}
_BY_ROLE = {
    "flow": ("L/s", _FLOW),
    "volume": ("L", _VOLUME),
    "ip": ("ohm", _IMPEDANCE),
    **dict.fromkeys(("accel_x", "accel_y", "accel_z", "movement"), ("g", _ACCELERATION)),
}
_OTHERS = {"v", "mv", "uv", "volt", "volts", "au", "a.u", "nu", "%", "uh", "hz", "bpm", "counts"}
PRESSURES = {"mmhg", "cmh2o", "mmh2o", "pa", "hpa", "kpa", "mbar", "ubar"}
_OTHERS |= {*PRESSURES, "adu", "arb", "lsb"}
_KNOWN = {*SECONDS, *_FLOW, *_VOLUME, *_ACCELERATION, *_IMPEDANCE, *_OTHERS}
_SPELLINGS = (
    (r"[\s^()\[\]]|\.$|btps|atps", ""),
    ("μ", "u"),
    ("ω|ohms", "ohm"),
    ("milli(?=lit|ohm)", "m"),
    ("lit(re|er)s?", "l"),
    ("_per_|per|_", "/"),
    (r"[·*.]?(s|min)[-−]1$", r"/\1"),
    ("/sec(ond)?", "/s"),
    ("/minute", "/min"),
)
_BRACKETED = re.compile(r"(.*?)\s*[(\[{]([^()\[\]{}]*)[)\]}]")
_SUFFIX_START = re.compile(r"\s+in\s+|\s*[/,]\s*|[_\s-]+")


def tidy(unit: str) -> str:
    """Return the one spelling under which this module knows a unit."""
    text = unicodedata.normalize("NFKC", unit).lower()
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    return text


def seconds_in(unit: str) -> float:
    """Return the seconds in a unit of time or a tick such as "2.5 ms", and otherwise 0."""
    match = re.fullmatch(r"(\d*\.?\d+)?([a-z]+)", tidy(unit).replace(",", "."))
    return float(match[1] or 1) * SECONDS.get(match[2], 0.0) if match else 0.0


def is_unit(text: str) -> bool:
    return tidy(text) in _KNOWN


def split_unit(heading: str) -> tuple[str, str]:
    """Part a heading such as "Flow [L/min]" or "time_ms" into its name and unit."""
    heading = " ".join(heading.split()).strip("'\" ")
    if match := _BRACKETED.fullmatch(heading):
        return match[1].rstrip("_"), match[2].strip()
    for match in _SUFFIX_START.finditer(heading):
        name, unit = heading[: match.start()], heading[match.end() :]
        # "Time of day" is not in days.
        if name and is_unit(unit) and not is_unit(heading) and not name.lower().endswith("of"):
            return name, unit
    return heading, ""


def conversion(role: str, unit: str) -> tuple[str, float] | None:
    """Return the role's standard unit and the factor that leads there, if the unit is known."""
    standard, factors = _BY_ROLE.get(role, ("", {}))
    factor = factors.get(tidy(unit))
    return None if factor is None else (standard, factor)

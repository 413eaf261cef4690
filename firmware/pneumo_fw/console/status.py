"""The `status` command: one `name: value` line for each fact."""

from time import gmtime

from micropython import const

from pneumo_fw import heap
from pneumo_shared import VERSION
from pneumo_shared.detector import ALARMS
from pneumo_shared.logformat import FLAG_NAMES, NO_CONTACT
from pneumo_shared.postures import POSTURES

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from pneumo_fw.console.view import View


def status(view: "View", _: str) -> "Iterator[str]":
    # The reply goes out over several ticks, in which a log may begin or end.
    state = view.state()
    yield "firmware: %s" % VERSION
    yield "board: " + view.config["board"]
    yield "clock: %04d-%02d-%02d %02d:%02d:%02d UTC" % gmtime()[:6]
    yield "recording: " + (state["log"] or ("starting" if state["starting"] else "no"))
    if state["log"]:
        yield "recorded_s: %d" % (state["recorded_ms"] // 1000)
    for problem in state["config_problems"]:
        yield "config: " + problem
    if state["storage_problem"]:
        yield "storage: %s" % state["storage_problem"]
    for name, fault, ready in state["sensors"]:
        yield "%s: %s" % (name, fault or ("ok" if ready else "starting"))
    for name in sorted(state["tracks"]):
        if not name.startswith("accel_"):
            yield "%s: %s" % (name, _describe(state["tracks"][name]))
    if state["posture"] is not None:
        yield "posture: %s" % POSTURES[state["posture"]]
    yield "alarm: " + ALARMS[state["alarm"]]
    again = ", for older firmware; load the calibration again" if state["old_gains"] else ""
    yield "calibrated: " + ("yes" if view.calibrated else "no") + again
    mv = state["supply_mv"]
    yield "supply_v: %s" % ("%.2f" % (mv / 1000) if mv else "unknown")
    yield "usb_power: " + {True: "yes", False: "no", None: "unknown"}[state["usb"]]
    yield "reset_cause: " + state["reset"]
    if state["radio"]:
        name, encrypted, problem = state["radio"]
        how = "on, encrypted" if encrypted else "on, not encrypted"
        yield "bluetooth: " + ("off, because " + problem if problem else how)
        yield "bluetooth_name: " + (name or "unknown")
    if state["warning"]:
        yield "warning: %s" % state["warning"]
    yield "heap_free_bytes: %d" % heap.tidy()
    yield "storage_free_bytes: %d" % max(state["room_bytes"], 0)
    hours = state["hours_left"]
    yield "hours_left: " + ("unknown" if hours is None else "%.1f" % hours)
    yield "load_percent: %.1f" % (state["load_permille"] / 10)


def _describe(track: "dict[str, int]") -> str:
    parts = ["%d samples/s" % track["rate_hz"]]
    if track["rate_dbpm"]:
        parts.append("%.1f breaths/min" % (track["rate_dbpm"] / 10))
    if track["volume_ml"]:
        parts.append("last breath %d ml" % track["volume_ml"])
    if track["minute_ml"] and not (track["silent"] or track["flags"] & NO_CONTACT):
        parts.append("%.1f L/min" % (track["minute_ml"] / 1000))
    parts.append("%(gaps)d gaps, %(missing)d samples lost, %(held)d held" % track)
    flags = [name for bit, name in enumerate(FLAG_NAMES) if track["flags"] >> bit & 1]
    return ", ".join(parts + (flags or ["no signal" if track["silent"] else "contact ok"]))
